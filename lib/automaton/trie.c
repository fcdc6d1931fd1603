#include "lib/automaton/trie.h"

#include <stdlib.h>

key_id trie_tail_key(const struct trie *trie, uint32_t state) {
    uint32_t offset = state & ~TRIE_TAIL, number = trie->key_index[offset / KEY_INDEX_STEP];
    while (trie->key_ends[number] <= offset)
        number++;
    return number + 1;
}

uint32_t trie_tail_depth(const struct trie *trie, uint32_t state) {
    key_id key = trie_tail_key(trie, state);
    return (state & ~TRIE_TAIL) + 1 - (key > 1 ? trie->key_ends[key - 2] : 0);
}

uint32_t trie_tail_fail(const struct trie *trie, uint32_t state) {
    uint8_t cell = trie_cell(trie, state);
    if (cell & CELL_EXTRA)
        return extras_get(&trie->extras, state & ~TRIE_TAIL).fail;
    /* The path is known to exist, so nothing is compared. */
    const uint8_t *end = trie->key_bytes + (state & ~TRIE_TAIL) + 1;
    uint32_t found = 0;
    for (uint32_t left = cell & CELL_DEPTH; left; left--) {
        uint32_t base = trie->nodes[found].base;
        if (base & TRIE_TAIL)
            return base + left - 1;
        found = base + trie->classes[*(end - left)];
    }
    return found;
}

uint32_t trie_tail_live_depth(const struct trie *trie, uint32_t state) {
    while ((state & TRIE_TAIL) && (trie_cell(trie, state) & CELL_LAST))
        state = trie_tail_fail(trie, state);
    return state & TRIE_TAIL ? trie_tail_depth(trie, state) : trie->nodes[state].live_depth;
}

size_t trie_memory(const struct trie *trie) {
    size_t bytes = trie->cells ? trie->key_ends[trie->key_count - 1] : 0;
    return trie->node_count * sizeof *trie->nodes + (trie->key_count + 1) * sizeof *trie->links + bytes +
           bytes / KEY_INDEX_STEP * sizeof *trie->key_index + extras_memory(&trie->extras);
}

void trie_free(struct trie *trie) {
    free(trie->nodes);
    free(trie->links);
    free(trie->cells);
    free(trie->key_index);
    extras_free(&trie->extras);
}
