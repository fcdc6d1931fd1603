#include "lib/set/list.h"

#include <stdlib.h>

#include "base/utf8.h"
#include "lib/forms/forms.h"

acm_list *acm_list_new(acm_case casing) {
    acm_list *list = (unsigned)casing <= ACM_CASE_UNICODE ? calloc(1, sizeof *list) : NULL;
    if (list)
        list->rules = rules_of(casing);
    return list;
}

void acm_list_free(acm_list *list) {
    if (!list)
        return;
    pool_free(&list->patterns);
    pool_free(&list->allowed);
    pool_free(&list->labels.strings);
    pool_free(&list->replacements.strings);
    free(list->labels.of);
    free(list->replacements.of);
    if (list->data) {
        pool_free(&list->data->strings);
        free(list->data->of);
        free(list->data);
    }
    free(list->traits);
    rules_free(&list->rules);
    free(list);
}

static bool copy_tags(struct tags *tags, const struct tags *from, size_t count) {
    if (from->of && (!ARRAY_RESERVE(tags->of, tags->capacity, count + 1) || !tags->of))
        return false;
    if (from->of)
        memcpy(tags->of, from->of, count * sizeof *tags->of);
    return pool_copy(&tags->strings, &from->strings, NULL);
}

static bool copy_traits(acm_list *list, const acm_list *from) {
    list->has_edges = from->has_edges;
    list->has_exact = from->has_exact;
    list->trait_capacity = from->trait_capacity;
    list->traits = duplicate(from->traits, from->trait_capacity * sizeof *from->traits);
    return list->traits || !from->traits;
}

static bool copy_data(acm_list *list, const struct tags *from) {
    if (!from || !from->of)
        return true;
    list->data = calloc(1, sizeof *list->data);
    if (!list->data)
        return false;
    list->data->capacity = from->capacity;
    list->data->of = duplicate(from->of, from->capacity * sizeof *from->of);
    return list->data->of && pool_copy(&list->data->strings, &from->strings, NULL);
}

acm_list *acm_list_copy(const acm_list *from) {
    acm_list *list = acm_list_new(from->rules.casing);
    size_t count = from->patterns.count;
    if (list) {
        list->forms = from->forms;
        list->max_key_bytes = from->max_key_bytes;
    }
    if (list && rules_copy(&list->rules, &from->rules) && copy_traits(list, from) && copy_data(list, from->data) &&
        pool_copy(&list->patterns, &from->patterns, from->labels.of) &&
        pool_copy(&list->allowed, &from->allowed, NULL) && copy_tags(&list->labels, &from->labels, count) &&
        copy_tags(&list->replacements, &from->replacements, count))
        return list;
    acm_list_free(list);
    return NULL;
}

static bool is_empty(const acm_list *list) {
    return !list->patterns.count && !list->allowed.count;
}

acm_status acm_list_normalize(acm_list *list, unsigned steps) {
    return is_empty(list) ? rules_normalize(&list->rules, steps) : ACM_MISUSE;
}

acm_status acm_list_map(acm_list *list, const char *character, size_t character_length, const char *to,
                        size_t to_length) {
    return is_empty(list)
               ? rules_map(&list->rules, (struct slice){character, character_length}, (struct slice){to, to_length})
               : ACM_MISUSE;
}

acm_status acm_list_word_chars(acm_list *list, const char *characters, size_t length) {
    return is_empty(list) ? rules_word_chars(&list->rules, (struct slice){characters, length}) : ACM_MISUSE;
}

acm_status acm_list_forms(acm_list *list, unsigned forms) {
    if (!is_empty(list) || (forms & ~(unsigned)ALL_FORMS))
        return ACM_MISUSE;
    list->forms = forms;
    return ACM_OK;
}

void acm_list_limit(acm_list *list, size_t expanded_bytes) {
    list->max_key_bytes = expanded_bytes;
}

acm_status acm_list_form_bytes(const acm_list *list, const void *bytes, size_t length, size_t *total) {
    struct spellings spellings = {0};
    *total = 0;
    if (!list->forms || length > LIST_MAX_PATTERN)
        return list->forms ? ACM_TOO_LARGE : ACM_OK;
    acm_status status = spell(&spellings, (struct slice){bytes, length}, list->forms);
    if (status == ACM_OK)
        *total = pool_bytes(&spellings.strings) - length;
    spellings_free(&spellings);
    return status;
}

acm_status acm_list_check(acm_list *list, const void *bytes, size_t length, unsigned *doubts) {
    return rules_check(&list->rules, (struct slice){bytes, length}, doubts);
}

acm_status acm_list_set_trait(acm_list *list, size_t index, acm_trait trait, unsigned value) {
    size_t old_capacity = list->trait_capacity;
    if (index >= list->patterns.count || (unsigned)trait > ACM_TRAIT_EXACT ||
        value > (trait == ACM_TRAIT_EXACT ? 1 : ACM_EDGE_INDICATOR))
        return ACM_MISUSE;
    if (!ARRAY_RESERVE(list->traits, list->trait_capacity, index + 1))
        return ACM_NO_MEMORY;
    memset(list->traits + old_capacity, 0, (list->trait_capacity - old_capacity) * sizeof *list->traits);
    if (trait == ACM_TRAIT_START_EDGE)
        list->traits[index].start_edge = value + 1;
    else if (trait == ACM_TRAIT_END_EDGE)
        list->traits[index].end_edge = value + 1;
    else
        list->traits[index].exact = value;
    list->has_edges |= trait != ACM_TRAIT_EXACT;
    list->has_exact |= list->traits[index].exact;
    return ACM_OK;
}

int acm_list_trait(const acm_list *list, size_t index, acm_trait trait) {
    struct traits traits = list_traits(list, index);
    const int values[] = {traits.start_edge - 1, traits.end_edge - 1, traits.exact};
    return index < list->patterns.count && (unsigned)trait < COUNT_OF(values) ? values[trait] : -1;
}

static acm_status check_pattern(const acm_list *list, struct slice pattern) {
    if (pattern.length == 0)
        return ACM_EMPTY;
    if (pattern.length > LIST_MAX_PATTERN ||
        pool_bytes(&list->patterns) + pool_bytes(&list->allowed) + pattern.length > LIST_MAX_BYTES)
        return ACM_TOO_LARGE;
    if (rules_need_utf8(&list->rules) && !utf8_is_valid(pattern.data, pattern.length))
        return ACM_NOT_UTF8;
    return ACM_OK;
}

/* `tags->of` must have room for `index`. Equal strings are kept once. */
static acm_status store_tag(struct tags *tags, size_t index, struct slice string) {
    if (!string.data) {
        tags->of[index] = 0;
        return ACM_OK;
    }
    struct pool_key key = pool_key(string, 0);
    uint32_t number = pool_find(&tags->strings, &key, NULL);
    if (number == POOL_ABSENT) {
        if (string.length > LIST_MAX_BYTES - pool_bytes(&tags->strings))
            return ACM_TOO_LARGE;
        if (!pool_insert(&tags->strings, &key))
            return ACM_NO_MEMORY;
        number = (uint32_t)tags->strings.count - 1;
    }
    tags->of[index] = number + 1;
    return ACM_OK;
}

/* Sets the tag of the pattern about to be added as number `index`. */
static acm_status set_tag(struct tags *tags, size_t index, struct slice string) {
    if (!string.data && !tags->of)
        return ACM_OK;
    bool first = !tags->of;
    if (!ARRAY_RESERVE(tags->of, tags->capacity, index + 1) || !tags->of)
        return ACM_NO_MEMORY;
    if (first)
        memset(tags->of, 0, index * sizeof *tags->of);
    return store_tag(tags, index, string);
}

acm_status acm_list_set_data(acm_list *list, size_t index, const void *data, size_t length) {
    if (index >= list->patterns.count)
        return ACM_MISUSE;
    if (!data && !list->data)
        return ACM_OK;
    if (!list->data)
        list->data = calloc(1, sizeof *list->data);
    struct tags *tags = list->data;
    size_t old_capacity = tags ? tags->capacity : 0;
    if (!tags || !ARRAY_RESERVE(tags->of, tags->capacity, index + 1) || !tags->of)
        return ACM_NO_MEMORY;
    memset(tags->of + old_capacity, 0, (tags->capacity - old_capacity) * sizeof *tags->of);
    return store_tag(tags, index, (struct slice){data, length});
}

static struct slice with_nul(const char *label) {
    return (struct slice){label, label ? strlen(label) + 1 : 0};
}

uint32_t list_find_label(const acm_list *list, const char *label) {
    struct pool_key key = pool_key(with_nul(label), 0);
    uint32_t number = pool_find(&list->labels.strings, &key, NULL);
    return number == POOL_ABSENT ? 0 : number + 1;
}

size_t acm_list_find(const acm_list *list, const void *bytes, size_t length, const char *label) {
    struct pool_key key = pool_key((struct slice){bytes, length}, label ? list_find_label(list, label) : 0);
    uint32_t index = label && !key.tag ? POOL_ABSENT : pool_find(&list->patterns, &key, list->labels.of);
    return index == POOL_ABSENT ? SIZE_MAX : index;
}

acm_status acm_list_add_tagged(acm_list *list, const void *bytes, size_t length, const char *label,
                               const void *replacement, size_t replacement_length) {
    struct slice pattern = {bytes, length};
    size_t index = list->patterns.count;
    acm_status status = check_pattern(list, pattern);
    if (status == ACM_OK)
        status = set_tag(&list->labels, index, with_nul(label));
    if (status != ACM_OK)
        return status;
    struct pool_key key = pool_key(pattern, list->labels.of ? list->labels.of[index] : 0);
    if (pool_find(&list->patterns, &key, list->labels.of) != POOL_ABSENT)
        return ACM_REPEAT;
    status = set_tag(&list->replacements, index, (struct slice){replacement, replacement_length});
    if (status != ACM_OK)
        return status;
    return pool_insert(&list->patterns, &key) ? ACM_OK : ACM_NO_MEMORY;
}

acm_status acm_list_add(acm_list *list, const void *bytes, size_t length) {
    return acm_list_add_tagged(list, bytes, length, NULL, NULL, 0);
}

acm_status acm_list_allow(acm_list *list, const void *bytes, size_t length) {
    struct slice phrase = {bytes, length};
    acm_status status = check_pattern(list, phrase);
    if (status != ACM_OK)
        return status;
    struct pool_key key = pool_key(phrase, 0);
    if (pool_find(&list->allowed, &key, NULL) != POOL_ABSENT)
        return ACM_REPEAT;
    return pool_insert(&list->allowed, &key) ? ACM_OK : ACM_NO_MEMORY;
}

static const char *nth_string(const struct pool *pool, size_t nth, size_t *length) {
    struct slice string = nth < pool->count ? pool_get(pool, nth) : (struct slice){0};
    if (length)
        *length = string.length;
    return string.data;
}

static const char *tag_of(const acm_list *list, const struct tags *tags, size_t index, size_t *length) {
    size_t tag = tags->of && index < list->patterns.count ? tags->of[index] : 0;
    return nth_string(&tags->strings, tag ? tag - 1 : SIZE_MAX, length);
}

acm_case acm_list_case(const acm_list *list) {
    return list->rules.casing;
}

size_t acm_list_size(const acm_list *list) {
    return list->patterns.count;
}

const char *acm_list_pattern(const acm_list *list, size_t index, size_t *length) {
    return nth_string(&list->patterns, index, length);
}

const char *acm_list_label(const acm_list *list, size_t index) {
    return tag_of(list, &list->labels, index, NULL);
}

const char *acm_list_replacement(const acm_list *list, size_t index, size_t *length) {
    return tag_of(list, &list->replacements, index, length);
}

const char *acm_list_data(const acm_list *list, size_t index, size_t *length) {
    if (list->data && index < list->data->capacity)
        return tag_of(list, list->data, index, length);
    if (length)
        *length = 0;
    return NULL;
}

const char *acm_list_allowed(const acm_list *list, size_t nth, size_t *length) {
    return nth_string(&list->allowed, nth, length);
}

const char *acm_list_nth_label(const acm_list *list, size_t nth) {
    return nth_string(&list->labels.strings, nth, NULL);
}

bool acm_list_has_label(const acm_list *list, const char *label) {
    return list_find_label(list, label) != 0;
}

void list_seal(acm_list *list) {
    pool_seal(&list->patterns);
    pool_seal(&list->allowed);
    pool_seal(&list->replacements.strings);
    if (list->data)
        pool_seal(&list->data->strings);
}

static size_t data_memory(const struct tags *data) {
    return data ? sizeof *data + pool_memory(&data->strings) + data->capacity * sizeof *data->of : 0;
}

size_t list_memory(const acm_list *list) {
    return sizeof *list + data_memory(list->data) + rules_memory(&list->rules) +
           list->trait_capacity * sizeof *list->traits + pool_memory(&list->patterns) + pool_memory(&list->allowed) +
           pool_memory(&list->labels.strings) + pool_memory(&list->replacements.strings) +
           (list->labels.capacity + list->replacements.capacity) * sizeof(uint32_t);
}
