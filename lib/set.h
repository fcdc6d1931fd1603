/* A compiled set. Nothing in it changes after set_compile. */
#ifndef LIB_SET_H
#define LIB_SET_H

#include "lib/filter.h"
#include "lib/list.h"
#include "lib/table.h"

struct acm_set {
    acm_list *list;
    struct trie trie;
    struct table table;
    struct filter filter;
    struct kernels kernels;
    size_t block; /* bytes of text searched at a time */
    /* By ref. A later link of its chain, such that any length is reached in logarithmic time; NULL if all are short. */
    uint32_t *jumps;
    /* By ref. The length of the longest allow phrase from there on in its chain; NULL if the set has none. */
    uint32_t *covers;
    /* By ref. The first link from there on that mode first could pick with no other option: one that has no prefix with
     * a lower index. NULL if all chains are short. */
    uint32_t *unbeaten;
    char engine[32];
};

/* The choices that acm_compile makes by itself. Tests set them, to reach every path with small inputs. */
struct tuning {
    enum cpu_level cpu;
    enum filter_choice filter;
    size_t table_bytes, shortest_tail, block;
};

struct tuning default_tuning(const acm_list *list);
acm_status set_compile(acm_list *list, struct tuning tuning, acm_set **result);

/* The first link, from `ref` on, that is no longer than `length`; or 0. */
static inline uint32_t chain_within(const acm_set *set, uint32_t ref, uint64_t length) {
    const struct link *links = set->trie.links;
    while (links[ref].length > length)
        ref = set->jumps && links[set->jumps[ref]].length > length ? set->jumps[ref] : links[ref].next;
    return ref;
}

#endif
