#include "lib/set/matcher.h"

#include <stdlib.h>

#include "lib/text/transform.h"

struct key_maker {
    struct matcher *matcher;
    const struct rules *rules;
    bool exact;
    struct transform scratch;
    struct buf key;
};

static struct slice key_of(struct key_maker *maker, struct slice pattern) {
    if (maker->exact || (maker->rules->casing == ACM_CASE_SENSITIVE && !maker->rules->normalizer))
        return pattern;
    maker->key.length = 0;
    transform_key(&maker->scratch, maker->rules->normalizer, pattern, &maker->key);
    return buf_slice(&maker->key);
}

/* A key that has become empty matches nothing, and is left out. */
static acm_status add_key(struct key_maker *maker, struct slice pattern) {
    struct pool *keys = &maker->matcher->keys;
    struct slice key = key_of(maker, pattern);
    if (key.length > TRIE_MAX_KEY || pool_bytes(keys) + key.length >= TRIE_TAIL - POOL_SLACK)
        return ACM_TOO_LARGE;
    if (maker->key.failed || !pool_reserve(keys, key.length))
        return ACM_NO_MEMORY;
    if (key.length)
        pool_append(keys, key);
    return ACM_OK;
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
        if (list_is_exact(list, i) == maker->exact)
            status = add_key(maker, pool_get(&list->patterns, i));
        if (status == ACM_OK && !note_owner(maker->matcher, i))
            status = ACM_NO_MEMORY;
    }
    for (size_t i = 0; status == ACM_OK && !maker->exact && i < list->allowed.count; i++)
        status = add_key(maker, pool_get(&list->allowed, i));
    return status;
}

acm_status matcher_build(struct matcher *matcher, const acm_list *list, bool exact, struct tuning tuning) {
    bool fold_ascii = !exact && list->rules.casing != ACM_CASE_SENSITIVE;
    const struct pool *keys = &list->patterns;
    if (exact || fold_ascii || list->rules.normalizer || list->allowed.count) {
        struct key_maker maker = {.matcher = matcher, .rules = &list->rules, .exact = exact};
        acm_status status = add_keys(&maker, list);
        transform_free(&maker.scratch);
        buf_free(&maker.key);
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
    return pool_memory(&matcher->keys) + matcher->owner_capacity * sizeof *matcher->owners +
           engine_memory(&matcher->engine) + chains_memory(&matcher->chains, &matcher->engine.trie);
}

void matcher_free(struct matcher *matcher) {
    engine_free(&matcher->engine);
    chains_free(&matcher->chains);
    pool_free(&matcher->keys);
    free(matcher->owners);
}
