/* The automaton in its dense form: one load for a byte, with no failure links to follow. Only small sets have one. */
#ifndef LIB_AUTOMATON_DFA_H
#define LIB_AUTOMATON_DFA_H

#include "lib/automaton/trie.h"

/* A state is twice its node's number, plus one if a key ends there. Each class of bytes has a column of the next
 * states, by node; the busiest nodes have the lowest numbers, and so share cache lines. */
struct dfa {
    uint16_t *cells; /* NULL if the set has no DFA */
    const uint16_t *columns[256];
};

/* The bytes that a DFA would take; SIZE_MAX if the trie cannot have one. */
size_t dfa_size(const struct trie *trie);
/* False if memory runs out. */
bool dfa_build(struct dfa *dfa, const struct trie *trie);

static inline uint32_t dfa_state(const struct trie *trie, uint32_t node) {
    return 2 * node + (trie->nodes[node].out != 0);
}

static inline uint32_t dfa_node(uint32_t state) {
    return state / 2;
}

static inline uint32_t dfa_step(const struct dfa *dfa, uint32_t state, uint8_t byte) {
    return dfa->columns[byte][dfa_node(state)];
}

#endif
