#include "lib/set/set.h"

#include <stdlib.h>

#include "lib/text/unicode.h"

/* 16 lanes of 2,064 bytes: lanes a power of two apart would crowd one set of the cache. */
enum { BLOCK = 16 * 2064 };

_Static_assert(LIST_MAX_PATTERN + LIST_MAX_PATTERN / 2 <= TRIE_MAX_KEY, "a folded pattern must fit the trie");

struct tuning default_tuning(void) {
    return (struct tuning){cpu_level(), cpu_gathers_fast(), PREFILTER_BEST, true, 0, BLOCK};
}

static bool add_keys(struct pool *keys, const struct pool *source, acm_case casing, struct buf *folded) {
    for (size_t i = 0; i < source->count; i++) {
        struct slice key = pool_get(source, i);
        if (casing != ACM_CASE_SENSITIVE) {
            folded->length = 0;
            fold_key(folded, key, casing == ACM_CASE_UNICODE);
            key = buf_slice(folded);
        }
        if (folded->failed || !pool_reserve(keys, key.length))
            return false;
        pool_append(keys, key);
    }
    return true;
}

acm_status set_compile(acm_list *list, struct tuning tuning, acm_set **result) {
    acm_set *set = calloc(1, sizeof *set);
    *result = NULL;
    if (!set) {
        acm_list_free(list);
        return ACM_NO_MEMORY;
    }
    list_seal(list);
    set->list = list;

    struct buf folded = {0};
    bool as_given = list->casing == ACM_CASE_SENSITIVE && !list->allowed.count;
    bool ok = as_given || (add_keys(&set->keys, &list->patterns, list->casing, &folded) &&
                           add_keys(&set->keys, &list->allowed, list->casing, &folded));
    pool_seal(&set->keys);
    const struct pool *searched = as_given ? &list->patterns : &set->keys;
    ok = ok && engine_build(&set->engine, searched, list->casing != ACM_CASE_SENSITIVE, tuning) &&
         chains_build(&set->chains, &set->engine.trie, searched, list->patterns.count);
    buf_free(&folded);
    if (!ok) {
        acm_set_free(set);
        return ACM_NO_MEMORY;
    }
    /* A prefilter is through a block so soon that its borders would otherwise be much of the cost. */
    set->block = set->engine.prefilter.count ? 2 * tuning.block : tuning.block;
    *result = set;
    return ACM_OK;
}

acm_status acm_compile(acm_list *list, acm_set **set) {
    *set = NULL;
    return list ? set_compile(list, default_tuning(), set) : ACM_MISUSE;
}

void acm_set_free(acm_set *set) {
    if (!set)
        return;
    acm_list_free(set->list);
    engine_free(&set->engine);
    pool_free(&set->keys);
    chains_free(&set->chains);
    free(set);
}

const acm_list *acm_set_list(const acm_set *set) {
    return set->list;
}

size_t acm_set_memory(const acm_set *set) {
    return sizeof *set + list_memory(set->list) + pool_memory(&set->keys) + engine_memory(&set->engine) +
           chains_memory(&set->chains, &set->engine.trie);
}

const char *acm_set_engine(const acm_set *set) {
    return set->engine.name;
}

const char *acm_status_text(acm_status status) {
    switch (status) {
    case ACM_OK:
        return "done";
    case ACM_MORE:
        return "there is more to do";
    case ACM_REPEAT:
        return "the list already has this pattern";
    case ACM_NO_MEMORY:
        return "out of memory";
    case ACM_EMPTY:
        return "a pattern cannot be empty";
    case ACM_NOT_UTF8:
        return "a set with unicode case takes only UTF-8 patterns";
    case ACM_TOO_LARGE:
        return "a pattern is limited to 4 MiB, and a list to 1 GiB";
    case ACM_UNKNOWN_LABEL:
        return "no pattern has this label";
    case ACM_MISUSE:
        return "a value is out of range, or a call is out of order";
    }
    return "unknown status";
}
