#include "lib/set.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/unicode.h"

enum {
    /* 16 lanes of 2,064 bytes: lanes a power of two apart would crowd one set of the cache. */
    BLOCK = 16 * 2064,
    SHORT_CHAIN = 16,
};

struct tuning default_tuning(const acm_list *list) {
    size_t bytes = pool_bytes(&list->patterns) + pool_bytes(&list->allowed);
    /* A tail takes 5 bytes a state where a node takes 16, but a walk through one is slower. */
    size_t shortest_tail = bytes > 16 * MIB ? 3 : bytes > MIB ? 16 : SIZE_MAX;
    return (struct tuning){cpu_level(), FILTER_BEST, 32 * MIB, shortest_tail, BLOCK};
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

static bool has_earlier_prefix(const struct trie *trie, struct slice key, uint32_t ref) {
    uint32_t state = 0;
    for (size_t length = 1; length <= key.length; length++) {
        state = trie_child(trie, state, trie->classes[(uint8_t)key.data[length - 1]]);
        uint32_t out = trie_out(trie, state);
        if (trie->links[out].length == length && out < ref)
            return true;
    }
    return false;
}

/* Every entry of the arrays by ref follows from those of the next link, so a chain is filled from its far end. */
static void index_chain(acm_set *set, const struct pool *keys, uint32_t ref, uint32_t *depths, uint32_t *path) {
    const struct link *links = set->trie.links;
    size_t count = 0;
    for (; ref && !depths[ref]; ref = links[ref].next)
        path[count++] = ref;
    while (count) {
        ref = path[--count];
        uint32_t next = links[ref].next;
        depths[ref] = depths[next] + 1;
        if (set->covers)
            set->covers[ref] = ref > set->list->patterns.count ? links[ref].length : set->covers[next];
        if (set->jumps) { /* skew-binary jump pointers (Myers, 1983) */
            uint32_t once = set->jumps[next], twice = set->jumps[once];
            set->jumps[ref] = depths[next] - depths[once] == depths[once] - depths[twice] ? twice : next;
            set->unbeaten[ref] =
                has_earlier_prefix(&set->trie, pool_get(keys, ref - 1), ref) ? set->unbeaten[next] : ref;
        }
    }
}

static bool has_long_chain(const struct trie *trie) {
    for (size_t first = 1; first <= trie->key_count; first++) {
        size_t count = 0;
        for (size_t ref = first; ref; ref = trie->links[ref].next)
            if (++count > SHORT_CHAIN)
                return true;
    }
    return false;
}

static bool index_chains(acm_set *set, const struct pool *keys) {
    size_t refs = set->trie.key_count + 1;
    if (has_long_chain(&set->trie) &&
        !((set->jumps = calloc(refs, sizeof *set->jumps)) && (set->unbeaten = calloc(refs, sizeof *set->unbeaten))))
        return false;
    if (set->list->allowed.count && !(set->covers = calloc(refs, sizeof *set->covers)))
        return false;
    if (!set->jumps && !set->covers)
        return true;
    uint32_t *scratch = calloc(2 * refs, sizeof *scratch);
    if (!scratch)
        return false;
    for (uint32_t ref = 1; ref < refs; ref++)
        index_chain(set, keys, ref, scratch, scratch + refs);
    free(scratch);
    return true;
}

static void name_engine(acm_set *set) {
    const char *screens[FILTER_SCREENS] = {"", ""};
    for (size_t i = 0; i < set->filter.count; i++)
        screens[i] = set->filter.screens[i].teddy ? "teddy+" : "grams+";
    snprintf(set->engine, sizeof set->engine, "%s%s%s", screens[0], screens[1], set->table.cells ? "table" : "trie");
}

/* The choice of engine. Every set has a trie; a dense table if it fits; and a filter if few starts would pass it. */
static bool build(acm_set *set, const struct pool *keys, struct tuning tuning) {
    bool fold_ascii = set->list->casing != ACM_CASE_SENSITIVE;
    struct filter_plan plan;
    if (!trie_shape(&set->trie, keys, fold_ascii, tuning.shortest_tail))
        return false;
    size_t table_bytes = table_size(&set->trie) <= tuning.table_bytes ? table_size(&set->trie) : 0;
    return (!table_bytes || table_start(&set->table, &set->trie)) && trie_link(&set->trie, &set->table) &&
           filter_plan(&plan, keys, tuning.cpu, table_bytes, tuning.filter) &&
           filter_build(&set->filter, &plan, keys, fold_ascii) && index_chains(set, keys);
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
    set->kernels = kernels_for(tuning.cpu);
    set->block = tuning.block;

    struct pool keys = {0};
    struct buf folded = {0};
    bool as_given = list->casing == ACM_CASE_SENSITIVE && !list->allowed.count;
    bool ok = as_given || (add_keys(&keys, &list->patterns, list->casing, &folded) &&
                           add_keys(&keys, &list->allowed, list->casing, &folded));
    ok = ok && build(set, as_given ? &list->patterns : &keys, tuning);
    pool_free(&keys);
    buf_free(&folded);
    if (!ok) {
        acm_set_free(set);
        return ACM_NO_MEMORY;
    }
    name_engine(set);
    *result = set;
    return ACM_OK;
}

acm_status acm_compile(acm_list *list, acm_set **set) {
    *set = NULL;
    return list ? set_compile(list, default_tuning(list), set) : ACM_MISUSE;
}

void acm_set_free(acm_set *set) {
    if (!set)
        return;
    acm_list_free(set->list);
    trie_free(&set->trie);
    filter_free(&set->filter);
    free(set->table.cells);
    free(set->jumps);
    free(set->unbeaten);
    free(set->covers);
    free(set);
}

const acm_list *acm_set_list(const acm_set *set) {
    return set->list;
}

size_t acm_set_memory(const acm_set *set) {
    size_t by_ref = (2 * (set->jumps != NULL) + (set->covers != NULL)) * (set->trie.key_count + 1) * sizeof(uint32_t);
    return sizeof *set + list_memory(set->list) + trie_memory(&set->trie) + set->filter.memory + by_ref +
           (set->table.cells ? table_size(&set->trie) : 0);
}

const char *acm_set_engine(const acm_set *set) {
    return set->engine;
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
