/* Indexes over the chains of output links, so that a scan need not visit every key that ends at one offset. */
#ifndef LIB_AUTOMATON_CHAINS_H
#define LIB_AUTOMATON_CHAINS_H

#include "lib/automaton/trie.h"

/* Each array is by key id. */
struct chains {
    /* A later link of the key's chain, such that any length is reached in logarithmic time. NULL if all are short. */
    key_id *jumps;
    /* The first key from there on that mode `first` could pick if nothing else ruled keys out: one with no prefix that
     * is a key with a lower id. NULL if all chains are short. */
    key_id *unbeaten;
    /* The length of the longest allow phrase from there on in the chain. NULL if the set has no allow phrases. */
    uint32_t *covers;
};

/* The keys after the first `patterns` are allow phrases. False if memory runs out; chains_free takes what is left. */
bool chains_build(struct chains *chains, const struct trie *trie, const struct pool *keys, size_t patterns);
size_t chains_memory(const struct chains *chains, const struct trie *trie);
void chains_free(struct chains *chains);

/* The first key of the chain, from `id` on, that is no longer than `length`; or 0. */
static inline key_id chain_within(const struct chains *chains, const struct output_link *links, key_id id,
                                  uint64_t length) {
    while (links[id].length > length)
        id = chains->jumps && links[chains->jumps[id]].length > length ? chains->jumps[id] : links[id].next;
    return id;
}

#endif
