#include "lib/table.h"

#include "lib/pages.h"

static uint32_t stride_of(const struct trie *trie) {
    return (trie->foreign + 3) & ~1U;
}

size_t table_size(const struct trie *trie) {
    return trie->tail_count ? SIZE_MAX : trie->node_count * stride_of(trie) * sizeof(uint32_t);
}

bool table_build(struct table *table, const struct trie *trie, const struct trie_order *order) {
    table->stride = stride_of(trie);
    uint32_t *cells = table->cells = pages_alloc(table_size(trie));
    if (!cells)
        return false;
    size_t row_size = (trie->foreign + 1) * sizeof *cells;
    memset(cells, 0, row_size);
    for (size_t depth = 1; depth <= order->depth; depth++) {
        const struct trie_edge *first = order->edges + order->level_ends[depth - 1];
        const struct trie_edge *end = order->edges + order->level_ends[depth];
        /* The level above is completed first, since a row starts as a copy of its failure state's. */
        for (const struct trie_edge *edge = first; edge < end; edge++)
            cells[table_row(table, trie, edge->parent) + trie->nodes[edge->child].check] =
                table_row(table, trie, edge->child);
        for (const struct trie_edge *edge = first; edge < end; edge++) {
            const struct node *node = &trie->nodes[edge->child];
            uint32_t *row = cells + table_row(table, trie, edge->child);
            memcpy(row, cells + table_row(table, trie, node->fail), row_size);
            row[0] = node->out;
        }
    }
    return true;
}
