#include "lib/automaton/dfa.h"

#include <stdlib.h>

#include "lib/util/pages.h"

enum { MAX_NODES = 1 << 15, CELLS_A_LINE = 32 };

/* An odd number of cache lines, so that the columns do not crowd the same sets of the cache. */
static size_t column_cells(const struct trie *trie) {
    return ((trie->node_count + CELLS_A_LINE - 1) / CELLS_A_LINE | 1) * CELLS_A_LINE;
}

size_t dfa_size(const struct trie *trie) {
    return trie->tail_count || trie->node_count > MAX_NODES ? SIZE_MAX
                                                            : column_cells(trie) * trie->other_class * sizeof(uint16_t);
}

/* Breadth first, since a node's row is its failure state's, but for its own children. */
bool dfa_build(struct dfa *dfa, const struct trie *trie) {
    size_t column = column_cells(trie), count = 1;
    uint16_t *queue = calloc(trie->node_count, sizeof *queue);
    if (!queue || !(dfa->cells = pages_zeroed(dfa_size(trie)))) {
        free(queue);
        return false;
    }
    for (size_t next = 0; next < count; next++) {
        uint32_t node = queue[next], base = trie->nodes[node].base, fail = trie->nodes[node].fail;
        uint16_t *cells = dfa->cells;
        for (uint32_t symbol = 1; symbol < trie->other_class; symbol++, cells += column) {
            cells[node] = cells[fail];
            if (trie->nodes[base + symbol].check != symbol)
                continue;
            cells[node] = (uint16_t)dfa_state(trie, base + symbol);
            queue[count++] = (uint16_t)(base + symbol);
        }
    }
    for (int byte = 0; byte < 256; byte++)
        dfa->columns[byte] = dfa->cells + (trie->classes[byte] - 1) * column;
    free(queue);
    return true;
}
