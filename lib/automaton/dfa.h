/* The automaton in its dense form: one load a byte, with no failure links to follow. */
#ifndef LIB_AUTOMATON_DFA_H
#define LIB_AUTOMATON_DFA_H

#include "lib/automaton/trie.h"

/* Each node has a row, which holds its `out` and then the next row for each class. A row starts at node * stride, or
 * one cell later if a key ends there, so that a walk knows such a state by its odd number alone. */
struct dfa {
    uint32_t *cells; /* NULL if the set has no DFA */
    uint32_t stride; /* even */
};

/* The bytes that a DFA would take; SIZE_MAX if the trie cannot have one. */
size_t dfa_size(const struct trie *trie);
/* Allocates the cells, and fills the root's row with no edges. */
bool dfa_start(struct dfa *dfa, const struct trie *trie);
/* A row starts as a copy of its failure state's, which must have all its edges by then. */
void dfa_add_row(const struct dfa *dfa, const struct trie *trie, uint32_t node);

static inline uint32_t dfa_row(const struct dfa *dfa, const struct trie *trie, uint32_t node) {
    return node * dfa->stride + (trie->nodes[node].out != 0);
}

static inline uint32_t dfa_node(const struct dfa *dfa, uint32_t row) {
    return row / dfa->stride;
}

#endif
