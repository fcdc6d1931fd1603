/* The automaton in its dense form: one load a byte, with no failure links to follow. */
#ifndef LIB_TABLE_H
#define LIB_TABLE_H

#include "lib/trie.h"

/* Each node has a row, which holds its `out` and then the next row for each class. A row starts at node * stride, or
 * one cell later if a key ends there, so that a walk knows such a state by its odd number alone. */
struct table {
    uint32_t *cells; /* NULL if the set has no table */
    uint32_t stride; /* even */
};

/* The bytes that a table would take; SIZE_MAX if the trie cannot have one. */
size_t table_size(const struct trie *trie);
/* Allocates the cells, and fills the root's row with no edges. */
bool table_start(struct table *table, const struct trie *trie);
/* A row starts as a copy of its failure state's, which must have all its edges by then. */
void table_add_row(const struct table *table, const struct trie *trie, uint32_t node);

static inline uint32_t table_row(const struct table *table, const struct trie *trie, uint32_t node) {
    return node * table->stride + (trie->nodes[node].out != 0);
}

static inline uint32_t table_node(const struct table *table, uint32_t row) {
    return row / table->stride;
}

#endif
