/* The Aho-Corasick automaton in its compact form: a double array, with long unbranched ends kept as tails.
 *
 * It is built from keys: the patterns and then the allow phrases, as the transform leaves them. A state is a node's
 * number, with 0 for the root; or, in a tail, TRIE_TAIL plus the offset in the keys' pool of the byte that leads to it.
 */
#ifndef LIB_AUTOMATON_TRIE_H
#define LIB_AUTOMATON_TRIE_H

#include "base/compiler.h"
#include "lib/automaton/extras.h"
#include "lib/util/pool.h"

#define TRIE_TAIL 0x80000000U /* in a state or a base */

enum { TRIE_MAX_KEY = (1 << 23) - 1 }; /* the most that `live_depth` holds */

/* A key's number plus one, so that 0 means none. */
typedef uint32_t key_id;

struct node {
    uint32_t base;      /* the child on class c is node base + c; 0 in a leaf; or the state that starts its tail */
    uint32_t fail;      /* the state of its longest proper suffix */
    key_id out;         /* the longest key that ends here */
    uint32_t check : 9; /* the class on the edge from its parent, 0 if vacant; no two parents share a base */
    uint32_t live_depth : 23; /* the length of its longest suffix that more text could extend to a key */
};

_Static_assert(sizeof(struct node) == 16, "the AVX-512 walk reads a node as four words");

/* The keys that end at one offset of a text form a chain: longest first, then lowest id. */
struct output_link {
    uint32_t length;
    key_id next;
};

/* A state in a tail has one byte, its cell. That holds the depth of its failure state, which is found again by going
 * down from the root with as many bytes of the key. */
enum {
    CELL_DEPTH = 0x3F,
    CELL_EXTRA = 0x40, /* look in `extras` instead: the failure state is deep, or another key ends here */
    CELL_LAST = 0x80,  /* the tail's own key ends here */
    KEY_INDEX_STEP = 64,
};

struct trie {
    uint16_t classes[256];      /* bytes that occur in keys are 1 to other_class - 1 */
    uint8_t small_classes[256]; /* each less one, for vector look-ups */
    uint32_t other_class;       /* the class of every other byte */
    struct node *nodes;         /* base + other_class is in range for every base */
    size_t node_count;
    struct output_link *links; /* by key id; links[0] is {0, 0} */
    size_t key_count;

    const uint8_t *key_bytes; /* these two are the pool's, which must outlast the trie */
    const uint32_t *key_ends;
    uint8_t *cells;      /* by offset in the pool; NULL if there are no tails */
    uint32_t *key_index; /* the number of the key at every KEY_INDEX_STEP-th offset */
    size_t tail_count;
    struct extras extras;
};

/* The steps of a build. Each returns false if memory runs out, and trie_free takes what is left. An unbranched end of
 * `shortest_tail` bytes or more becomes a tail. */
bool trie_shape(struct trie *trie, const struct pool *keys, bool fold_ascii, size_t shortest_tail);
bool trie_link(struct trie *trie);

void trie_free(struct trie *trie);
size_t trie_memory(const struct trie *trie);

/* ---- For states in tails ---- */

key_id trie_tail_key(const struct trie *trie, uint32_t state);
uint32_t trie_tail_depth(const struct trie *trie, uint32_t state);
uint32_t trie_tail_fail(const struct trie *trie, uint32_t state);
uint32_t trie_tail_live_depth(const struct trie *trie, uint32_t state);

static inline uint8_t trie_cell(const struct trie *trie, uint32_t state) {
    return trie->cells[state & ~TRIE_TAIL];
}

/* ---- For any state ---- */

static inline uint32_t trie_fail(const struct trie *trie, uint32_t state) {
    return LIKELY(!(state & TRIE_TAIL)) ? trie->nodes[state].fail : trie_tail_fail(trie, state);
}

static inline key_id trie_out(const struct trie *trie, uint32_t state) {
    if (LIKELY(!(state & TRIE_TAIL)))
        return trie->nodes[state].out;
    uint8_t cell = trie_cell(trie, state);
    return cell & CELL_LAST    ? trie_tail_key(trie, state)
           : cell & CELL_EXTRA ? extras_get(&trie->extras, state & ~TRIE_TAIL).out
                               : 0;
}

static inline uint32_t trie_live_depth(const struct trie *trie, uint32_t state) {
    return LIKELY(!(state & TRIE_TAIL)) ? trie->nodes[state].live_depth : trie_tail_live_depth(trie, state);
}

/* The child of `state` on a class, or 0. */
static inline uint32_t trie_child(const struct trie *trie, uint32_t state, uint32_t symbol) {
    uint32_t next;
    if (LIKELY(!(state & TRIE_TAIL))) {
        next = trie->nodes[state].base;
        if (LIKELY(!(next & TRIE_TAIL)))
            return trie->nodes[next + symbol].check == symbol ? next + symbol : 0;
    } else if (trie_cell(trie, state) & CELL_LAST) {
        return 0;
    } else {
        next = state + 1;
    }
    return trie->classes[trie->key_bytes[next & ~TRIE_TAIL]] == symbol ? next : 0;
}

/* How many of these bytes lead on along a tail from `state`, through states at which no key ends. The state after them
 * is that many higher. It may stop short. */
static inline size_t trie_run(const struct trie *trie, uint32_t state, const uint8_t *text, size_t length) {
    if (!(state & TRIE_TAIL) || (trie_cell(trie, state) & CELL_LAST))
        return 0;
    const uint8_t *key = trie->key_bytes + (state & ~TRIE_TAIL) + 1, *cells = trie->cells + (state & ~TRIE_TAIL) + 1;
    size_t run = 0;
    for (; run + 8 <= length; run += 8) {
        uint64_t stops = (load64(key + run) ^ load64(text + run)) | (load64(cells + run) & 0xC0C0C0C0C0C0C0C0);
        if (stops)
            return run + (size_t)__builtin_ctzll(stops) / 8;
    }
    return run;
}

static inline uint32_t trie_step(const struct trie *trie, uint32_t state, uint32_t symbol) {
    if (symbol == trie->other_class)
        return 0;
    for (;; state = trie_fail(trie, state)) {
        uint32_t child = trie_child(trie, state, symbol);
        if (child || !state)
            return child;
    }
}

#endif
