#include "lib/table.h"

#include "lib/pages.h"

static uint32_t stride_of(const struct trie *trie) {
    return (trie->foreign + 3) & ~1U;
}

size_t table_size(const struct trie *trie) {
    return trie->tail_count ? SIZE_MAX : trie->node_count * stride_of(trie) * sizeof(uint32_t);
}

bool table_start(struct table *table, const struct trie *trie) {
    table->stride = stride_of(trie);
    table->cells = pages_alloc(table_size(trie));
    return table->cells && memset(table->cells, 0, table->stride * sizeof *table->cells);
}

void table_add_row(const struct table *table, const struct trie *trie, uint32_t node) {
    uint32_t *row = table->cells + table_row(table, trie, node);
    memcpy(row, table->cells + table_row(table, trie, trie->nodes[node].fail), (trie->foreign + 1) * sizeof *row);
    row[0] = trie->nodes[node].out;
}
