#include "config/definition.h"

#include <inttypes.h>

#include "base/base64.h"
#include "base/utf8.h"
#include "config/char_map.h"
#include "config/keys.h"

enum { MAX_LABEL_BYTES = 255 };

static bool check_status(acm_status status, struct error *error) {
    return status >= ACM_OK ||
           FAIL(error, status == ACM_NO_MEMORY ? INTERNAL : INVALID_SET, "%s", acm_status_text(status));
}

/* Gives an empty list the options that shape it. `map` gets the map's text as every equal map has it. */
static bool shape_list(acm_list *list, const struct fields *options, struct buf *map, struct error *error) {
    struct slice word_chars = fields_get(options, FIELD_WORD_CHARS).text;
    acm_status status = acm_list_normalize(list, (unsigned)fields_get(options, FIELD_NORMALIZE).number);
    if (status == ACM_OK)
        status = acm_list_forms(list, forms_of(options));
    if (status == ACM_OK && fields_have(options, FIELD_WORD_CHARS))
        status = acm_list_word_chars(list, word_chars.data, word_chars.length);
    return check_status(status, error) &&
           (!fields_have(options, FIELD_MAP) || char_map_read(list, options->values[FIELD_MAP].text, map, error));
}

static field_mask changed_options(const struct fields *options) {
    field_mask changed = 0;
    for (field_mask rest = options->present & FIELDS_WITH(SET_OPTION); rest;) {
        enum field field = take_field(&rest);
        if (!value_equal(field, options->values[field], field_specs[field].initial))
            changed |= FIELD_BIT(field);
    }
    return changed;
}

/* Keeps a copy of those options that differ from their defaults, with `map` for the map's text. */
static bool keep_options(struct definition *definition, const struct fields *options, struct slice map) {
    fields_select(&definition->options, options, FIELDS_WITH(SET_OPTION));
    definition->options.values[FIELD_MAP].text = map;
    definition->options.present = changed_options(&definition->options);
    return fields_own(&definition->options, &definition->option_texts);
}

bool definition_start_unnamed(struct definition *definition, const struct fields *options, size_t max_bytes,
                              struct error *error) {
    *definition = (struct definition){.max_bytes = max_bytes};
    if (!fields_check_edges(options, error))
        return false;
    definition->list = acm_list_new((acm_case)fields_get(options, FIELD_CASE).number);
    if (!definition->list)
        return FAIL_NO_MEMORY(error);
    struct buf map = {0};
    bool ok = shape_list(definition->list, options, &map, error) &&
              (keep_options(definition, options, buf_slice(&map)) || FAIL_NO_MEMORY(error));
    buf_free(&map);
    return ok;
}

bool definition_start(struct definition *definition, struct slice name, const struct fields *options, size_t max_bytes,
                      struct error *error) {
    *definition = (struct definition){0};
    if (!check_set_name(name, INVALID_SET, error))
        return false;
    bool ok = definition_start_unnamed(definition, options, max_bytes, error);
    memcpy(definition->name, name.data, name.length);
    return ok;
}

bool definition_start_json(struct definition *definition, struct slice name, const json_t *set, size_t max_bytes,
                           struct error *error) {
    struct fields options = {0};
    struct buf map = {0};
    *definition = (struct definition){0};
    bool ok = keys_read_fields(set, FIELDS_WITH(SET_OPTION) & ~HAS(MAP), &options, error) &&
              key_object(set, FIELD_MAP, &options, &map, error) &&
              definition_start(definition, name, &options, max_bytes, error);
    buf_free(&map);
    return ok;
}

bool definition_copy(struct definition *definition, const struct definition *from, struct error *error) {
    if (!definition_start(definition, slice_of(from->name), &from->options, from->max_bytes, error))
        return false;
    acm_list_free(definition->list);
    definition->list = acm_list_copy(from->list);
    definition->bytes = from->bytes;
    definition->keys = from->keys;
    return definition->list || FAIL_NO_MEMORY(error);
}

void definition_free(struct definition *definition) {
    acm_list_free(definition->list);
    definition->list = NULL;
    buf_free(&definition->option_texts);
    definition->options.present = 0;
}

static bool check_length(struct slice pattern, struct error *error) {
    return pattern.length <= MAX_PATTERN_BYTES ||
           FAIL(error, INVALID_SET, "a pattern of %zu bytes is longer than the limit of 64 KiB", pattern.length);
}

bool definition_exceeds_request(size_t max_bytes, struct error *error) {
    return FAIL(error, TOO_LARGE,
                "the patterns exceed max_request_pattern_bytes (%zu); store so many as a set with \"put\"", max_bytes);
}

/* Counts what the list took towards `max_bytes`, or turns its refusal into an error. */
static bool account(struct definition *definition, acm_status status, size_t length, struct error *error) {
    if (!check_status(status, error))
        return false;
    definition->bytes += status == ACM_OK ? length : 0;
    if (definition->bytes > definition->max_bytes && !definition->name[0])
        return definition_exceeds_request(definition->max_bytes, error);
    return definition->bytes <= definition->max_bytes ||
           FAIL(error, INVALID_SET, "the set's patterns%s%s exceed max_set_bytes (%zu)",
                forms_of(&definition->options) ? " and their forms" : "",
                definition->keys & HAS(DATA) ? " and their data" : "", definition->max_bytes);
}

static bool account_forms(struct definition *definition, struct slice pattern, struct error *error) {
    size_t length = 0;
    if (!definition->name[0])
        return true;
    acm_status status = acm_list_form_bytes(definition->list, pattern.data, pattern.length, &length);
    return account(definition, status, length, error);
}

static bool copy_label(char to[MAX_LABEL_BYTES + 1], struct slice label, struct error *error) {
    if (label.length == 0 || label.length > MAX_LABEL_BYTES || memchr(label.data, 0, label.length) ||
        !utf8_is_valid(label.data, label.length))
        return FAIL(error, INVALID_SET, "the label %s must be 1 to 255 bytes of UTF-8, without NUL", QUOTE(label));
    memcpy(to, label.data, label.length);
    to[label.length] = '\0';
    return true;
}

/* Gives the newest pattern its edges, and makes it exact, if `present` has those keys. */
static acm_status set_traits(acm_list *list, const struct fields *keys, field_mask present) {
    size_t index = acm_list_size(list) - 1;
    acm_status status = present & HAS(EXACT) ? acm_list_set_trait(list, index, ACM_TRAIT_EXACT, 1) : ACM_OK;
    if (status != ACM_OK || !(present & HAS(EDGES)))
        return status;
    uint64_t edges = keys->values[FIELD_EDGES].number;
    status = acm_list_set_trait(list, index, ACM_TRAIT_START_EDGE, pair_first(edges));
    return status == ACM_OK ? acm_list_set_trait(list, index, ACM_TRAIT_END_EDGE, pair_second(edges)) : status;
}

static bool set_data(struct definition *definition, struct slice data, struct error *error) {
    acm_status status =
        acm_list_set_data(definition->list, acm_list_size(definition->list) - 1, data.data, data.length);
    return account(definition, status, data.length, error);
}

/* The pattern keys that count as given: `exact` does only if it is true. */
static field_mask given_keys(const struct fields *keys) {
    return keys->present & FIELDS_WITH(PATTERN_KEY) & ~(fields_get(keys, FIELD_EXACT).number ? 0 : HAS(EXACT));
}

bool same_pattern_keys(const struct fields *a, const struct fields *b) {
    bool same = given_keys(a) == given_keys(b);
    for (field_mask rest = given_keys(a); same && rest;) {
        enum field key = take_field(&rest);
        same = value_equal(key, a->values[key], b->values[key]);
    }
    return same;
}

/* Follows the dropping of a pattern that the list had. */
static void note_repeat(struct definition *definition, struct slice pattern, const char *label,
                        const struct fields *keys) {
    definition->repeats++;
    if (!definition->doubts || !((definition->keys | given_keys(keys)) & ~HAS(LABEL)))
        return;
    struct fields kept;
    size_t index = acm_list_find(definition->list, pattern.data, pattern.length, label);
    list_pattern(definition->list, index, &kept);
    if (!same_pattern_keys(&kept, keys))
        doubts_note_repeat(definition->doubts, pattern, index);
}

/* Follows the adding of a pattern that the list did not have. */
static bool finish_pattern(struct definition *definition, struct slice pattern, const struct fields *keys,
                           struct error *error) {
    bool exact = fields_get(keys, FIELD_EXACT).number;
    field_mask present = given_keys(keys);
    definition->keys |= present;
    if ((present & HAS(DATA)) && !set_data(definition, keys->values[FIELD_DATA].text, error))
        return false;
    if ((present & (HAS(EDGES) | HAS(EXACT))) && !check_status(set_traits(definition->list, keys, present), error))
        return false;
    return exact || !definition->doubts || doubts_check(definition->doubts, definition->list, pattern, false, error);
}

bool definition_add(struct definition *definition, struct slice pattern, const struct fields *keys,
                    struct error *error) {
    struct slice label = fields_get(keys, FIELD_LABEL).text, replacement = fields_get(keys, FIELD_REPLACEMENT).text;
    char label_string[MAX_LABEL_BYTES + 1];
    if (!check_length(pattern, error) || (label.data && !copy_label(label_string, label, error)))
        return false;
    if (replacement.length > MAX_PATTERN_BYTES || !utf8_is_valid(replacement.data, replacement.length))
        return FAIL(error, INVALID_SET, "a replacement must be UTF-8, of 64 KiB at most");
    if (fields_get(keys, FIELD_DATA).text.length > MAX_DATA_BYTES)
        return FAIL(error, INVALID_SET, "\"data\" of %zu bytes, as compact JSON, is longer than the limit of 64 KiB",
                    keys->values[FIELD_DATA].text.length);
    acm_status status = acm_list_add_tagged(definition->list, pattern.data, pattern.length,
                                            label.data ? label_string : NULL, replacement.data, replacement.length);
    if (status == ACM_REPEAT)
        note_repeat(definition, pattern, label.data ? label_string : NULL, keys);
    return account(definition, status, pattern.length, error) &&
           (status == ACM_REPEAT ||
            (account_forms(definition, pattern, error) && finish_pattern(definition, pattern, keys, error)));
}

struct slice list_pattern(const acm_list *list, size_t index, struct fields *keys) {
    struct slice pattern, replacement, data;
    pattern.data = acm_list_pattern(list, index, &pattern.length);
    replacement.data = acm_list_replacement(list, index, &replacement.length);
    data.data = acm_list_data(list, index, &data.length);
    keys->present = 0;
    fields_set_text(keys, FIELD_DATA, data);
    fields_set_text(keys, FIELD_LABEL, slice_of(acm_list_label(list, index)));
    fields_set_text(keys, FIELD_REPLACEMENT, replacement);
    int start = acm_list_trait(list, index, ACM_TRAIT_START_EDGE);
    if (start >= 0)
        fields_set(keys, FIELD_EDGES,
                   (struct value){.number = pair_of(start, acm_list_trait(list, index, ACM_TRAIT_END_EDGE))});
    if (acm_list_trait(list, index, ACM_TRAIT_EXACT) == 1)
        fields_set(keys, FIELD_EXACT, (struct value){.number = true});
    return pattern;
}

bool definition_allow(struct definition *definition, struct slice phrase, struct error *error) {
    if (!check_length(phrase, error))
        return false;
    acm_status status = acm_list_allow(definition->list, phrase.data, phrase.length);
    return account(definition, status, phrase.length, error) &&
           (status == ACM_REPEAT || !definition->doubts ||
            doubts_check(definition->doubts, definition->list, phrase, true, error));
}

bool definition_check_size(const struct definition *definition, struct error *error) {
    uint64_t least = fields_get(&definition->options, FIELD_MIN_PATTERNS).number;
    size_t size = acm_list_size(definition->list);
    return size >= least ||
           FAIL(error, INVALID_SET, "the set would have %zu pattern%s, fewer than its min_patterns (%" PRIu64 ")", size,
                size == 1 ? "" : "s", least);
}

static bool add_encoded(struct definition *definition, struct slice encoded, const struct fields *keys,
                        struct error *error) {
    struct buf bytes = {0};
    if (!buf_room(&bytes, encoded.length))
        return FAIL_NO_MEMORY(error);
    struct slice pattern = {bytes.data, base64_decode(encoded, bytes.data)};
    bool ok = pattern.length == SIZE_MAX ? FAIL(error, INVALID_SET, "%s is not base64", QUOTE(encoded))
                                         : definition_add(definition, pattern, keys, error);
    buf_free(&bytes);
    return ok;
}

bool definition_add_json(struct definition *definition, const json_t *item, const struct fields *defaults,
                         struct error *error) {
    static const char *const others[] = {"pattern", "base64", NULL};
    const field_mask mask = FIELDS_WITH(PATTERN_KEY);
    struct slice pattern = slice_of_json(item), encoded = {0};
    if (pattern.data)
        return definition_add(definition, pattern, defaults, error);
    if (!json_is_object(item))
        return FAIL(error, INVALID_SET, "expected a string or an object with \"pattern\", not %s", describe_json(item));
    struct fields keys;
    fields_select(&keys, defaults, mask);
    if (!keys_check_fields(item, mask, others, error) || !key_bytes(item, "pattern", &pattern, error) ||
        !key_bytes(item, "base64", &encoded, error) || !keys_read_fields(item, mask & ~HAS(DATA), &keys, error)) {
        error->code = INVALID_SET;
        return false;
    }
    if (!pattern.data == !encoded.data)
        return FAIL(error, INVALID_SET, "expected exactly one of \"pattern\" and \"base64\"");
    struct buf data = {0};
    if (json_object_get(item, "data")) {
        write_canonical_json(&data, json_object_get(item, "data"));
        fields_set_text(&keys, FIELD_DATA, buf_slice(&data));
    }
    bool ok =
        (!data.failed || FAIL_NO_MEMORY(error)) && (encoded.data ? add_encoded(definition, encoded, &keys, error)
                                                                 : definition_add(definition, pattern, &keys, error));
    buf_free(&data);
    return ok;
}
