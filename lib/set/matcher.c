#include "lib/set/matcher.h"

#include <stdlib.h>

#include "base/utf8.h"
#include "lib/forms/forms.h"
#include "lib/text/transform.h"

struct key_maker {
    struct matcher *matcher;
    const struct rules *rules;
    bool exact;
    size_t max_bytes; /* of all keys; 0 for no limit */
    struct transform scratch;
    struct buf key;
    struct spellings spellings;
};

/* The transform reads UTF-8. It can read the UTF-16 of ASCII too, unless it drops or adds bytes there. */
static bool spoils_utf16(const struct rules *rules, struct slice patterns) {
    return rules->map_count || (rules->steps & ACM_STEP_SEPARATORS) ||
           ((rules->steps || rules->casing != ACM_CASE_SENSITIVE) && !slice_is_ascii(patterns));
}

/* U+3131 to U+318E, less U+3164, which is a blank. */
static bool is_lone_jamo(const char *bytes) {
    uint32_t c = 0;
    return utf8_decode((const uint8_t *)bytes, 3, &c) == 3 && c >= 0x3131 && c <= 0x318E && c != 0x3164;
}

/* `compatibility` fuses Korean letters that stand alone into syllables, as NFKC does, and so would hide ㅋㅋ in
 * ㅋㅋㅠㅠ. A pattern with one at either end is therefore looked for as it is, too. */
static bool is_also_exact(const struct rules *rules, struct slice pattern) {
    return (rules->steps & ACM_STEP_COMPATIBILITY) && pattern.length >= 3 &&
           (is_lone_jamo(pattern.data) || is_lone_jamo(pattern.data + pattern.length - 3));
}

bool needs_exact_matcher(const acm_list *list) {
    for (size_t i = 0; (list->rules.steps & ACM_STEP_COMPATIBILITY) && i < list->patterns.count; i++)
        if (is_also_exact(&list->rules, pool_get(&list->patterns, i)))
            return true;
    return list_has_exact(list) ||
           ((list->forms >> ACM_FORM_UTF16 & 1) &&
            spoils_utf16(&list->rules, (struct slice){list->patterns.bytes, pool_bytes(&list->patterns)}));
}

static struct slice key_of(struct key_maker *maker, struct slice pattern) {
    if (maker->exact || (maker->rules->casing == ACM_CASE_SENSITIVE && !maker->rules->normalizer))
        return pattern;
    maker->key.length = 0;
    transform_key(&maker->scratch, maker->rules->normalizer, pattern, &maker->key);
    return buf_slice(&maker->key);
}

/* A key that has become empty matches nothing, and is left out. */
static acm_status add_key(struct key_maker *maker, struct slice key) {
    struct pool *keys = &maker->matcher->keys;
    if (key.length > TRIE_MAX_KEY || pool_bytes(keys) + key.length >= TRIE_TAIL - POOL_SLACK ||
        (maker->max_bytes && pool_bytes(keys) + key.length > maker->max_bytes))
        return ACM_TOO_LARGE;
    if (maker->key.failed || !pool_reserve(keys, key.length))
        return ACM_NO_MEMORY;
    if (key.length)
        pool_append(keys, key);
    return ACM_OK;
}

/* The transform makes some forms equal, as case does hex in upper and lower. Those are close together. */
static bool repeats_recent_key(const struct matcher *matcher, struct slice key, acm_form form) {
    size_t count = matcher->keys.count;
    for (size_t i = MAX(matcher->pattern_keys, count - MIN(count, 64)); i < count; i++)
        if (form_has_edges(matcher->forms[i]) == form_has_edges(form) && slice_equal(pool_get(&matcher->keys, i), key))
            return true;
    return false;
}

static acm_status add_forms(struct key_maker *maker, const acm_list *list, size_t index) {
    struct matcher *matcher = maker->matcher;
    struct slice pattern = pool_get(&list->patterns, index);
    bool exact = list_is_exact(list, index), exact_utf16 = exact || spoils_utf16(maker->rules, pattern);
    acm_status status = spell(&maker->spellings, pattern, list->forms);
    for (size_t i = 0; status == ACM_OK && i < maker->spellings.strings.count; i++) {
        acm_form form = maker->spellings.forms[i];
        if ((form == ACM_FORM_UTF16 ? exact_utf16 : exact) != maker->exact &&
            !(maker->exact && form == ACM_FORM_PLAIN && is_also_exact(maker->rules, pattern)))
            continue;
        struct slice key = key_of(maker, pool_get(&maker->spellings.strings, i));
        if (!ARRAY_RESERVE(matcher->forms, matcher->form_capacity, matcher->keys.count + 1) || !matcher->forms)
            return ACM_NO_MEMORY;
        matcher->forms[matcher->keys.count] = (uint8_t)form;
        if (maker->key.failed || !repeats_recent_key(matcher, key, form))
            status = add_key(maker, key);
    }
    return status;
}

/* Records that the keys since the last call are of this pattern. The array is made only once some key's id differs from
 * its pattern's. */
static bool note_owner(struct matcher *matcher, size_t index) {
    size_t first = matcher->pattern_keys, count = matcher->pattern_keys = matcher->keys.count;
    bool had_owners = matcher->owners != NULL;
    if (!had_owners && first == index && count == index + 1)
        return true;
    if (!ARRAY_RESERVE(matcher->owners, matcher->owner_capacity, count + 1) || !matcher->owners)
        return false;
    for (size_t i = had_owners ? first : 0; i < count; i++)
        matcher->owners[i] = (uint32_t)(i < first ? i : index);
    return true;
}

static acm_status add_keys(struct key_maker *maker, const acm_list *list) {
    acm_status status = ACM_OK;
    for (size_t i = 0; status == ACM_OK && i < list->patterns.count; i++) {
        if (list->forms)
            status = add_forms(maker, list, i);
        else if (list_is_exact(list, i) == maker->exact ||
                 (maker->exact && is_also_exact(maker->rules, pool_get(&list->patterns, i))))
            status = add_key(maker, key_of(maker, pool_get(&list->patterns, i)));
        if (status == ACM_OK && !note_owner(maker->matcher, i))
            status = ACM_NO_MEMORY;
    }
    for (size_t i = 0; status == ACM_OK && !maker->exact && i < list->allowed.count; i++)
        status = add_key(maker, key_of(maker, pool_get(&list->allowed, i)));
    return status;
}

acm_status matcher_build(struct matcher *matcher, const acm_list *list, bool exact, struct tuning tuning) {
    bool fold_ascii = !exact && list->rules.casing != ACM_CASE_SENSITIVE;
    const struct pool *keys = &list->patterns;
    if (exact || fold_ascii || list->rules.normalizer || list->allowed.count || list->forms) {
        struct key_maker maker = {
            .matcher = matcher, .rules = &list->rules, .exact = exact, .max_bytes = list->max_key_bytes};
        acm_status status = add_keys(&maker, list);
        transform_free(&maker.scratch);
        buf_free(&maker.key);
        spellings_free(&maker.spellings);
        if (status != ACM_OK)
            return status;
        pool_seal(&matcher->keys);
        keys = &matcher->keys;
    } else {
        matcher->pattern_keys = keys->count;
    }
    return engine_build(&matcher->engine, keys, fold_ascii, tuning) &&
                   chains_build(&matcher->chains, &matcher->engine.trie, keys, matcher->pattern_keys)
               ? ACM_OK
               : ACM_NO_MEMORY;
}

size_t matcher_memory(const struct matcher *matcher) {
    return pool_memory(&matcher->keys) + matcher->owner_capacity * sizeof *matcher->owners + matcher->form_capacity +
           engine_memory(&matcher->engine) + chains_memory(&matcher->chains, &matcher->engine.trie);
}

void matcher_free(struct matcher *matcher) {
    engine_free(&matcher->engine);
    chains_free(&matcher->chains);
    pool_free(&matcher->keys);
    free(matcher->owners);
    free(matcher->forms);
}
