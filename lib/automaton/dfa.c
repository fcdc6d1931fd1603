#include "lib/automaton/dfa.h"

#include "lib/util/pages.h"

static uint32_t stride_of(const struct trie *trie) {
    return (trie->other_class + 3) & ~1U;
}

size_t dfa_size(const struct trie *trie) {
    return trie->tail_count ? SIZE_MAX : trie->node_count * stride_of(trie) * sizeof(uint32_t);
}

bool dfa_start(struct dfa *dfa, const struct trie *trie) {
    dfa->stride = stride_of(trie);
    dfa->cells = pages_alloc(dfa_size(trie));
    return dfa->cells && memset(dfa->cells, 0, dfa->stride * sizeof *dfa->cells);
}

void dfa_add_row(const struct dfa *dfa, const struct trie *trie, uint32_t node) {
    uint32_t *row = dfa->cells + dfa_row(dfa, trie, node);
    memcpy(row, dfa->cells + dfa_row(dfa, trie, trie->nodes[node].fail), (trie->other_class + 1) * sizeof *row);
    row[0] = trie->nodes[node].out;
}
