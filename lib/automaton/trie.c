#include "lib/automaton/trie.h"

#include <stdlib.h>

uint32_t trie_tail_live_depth(const struct trie *trie, uint32_t state) {
    while ((state & TRIE_TAIL) && trie_ends_tail(trie, state))
        state = trie_fail(trie, state);
    if (!(state & TRIE_TAIL))
        return trie->nodes[state].live_depth;
    uint32_t cell = state & ~TRIE_TAIL;
    size_t low = 0, high = trie->tail_count;
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        if (trie->tails[middle].cell <= cell)
            low = middle;
        else
            high = middle;
    }
    return trie->tails[low].depth + (cell - trie->tails[low].cell);
}

size_t trie_memory(const struct trie *trie) {
    return trie->node_count * sizeof *trie->nodes + (trie->key_count + 1) * sizeof *trie->links +
           trie->cell_count * (sizeof *trie->cell_classes + sizeof *trie->cell_links) +
           trie->tail_count * sizeof *trie->tails + trie->extra_count * sizeof *trie->extras;
}

void trie_free(struct trie *trie) {
    free(trie->nodes);
    free(trie->links);
    free(trie->cell_classes);
    free(trie->cell_links);
    free(trie->tails);
    free(trie->extras);
}
