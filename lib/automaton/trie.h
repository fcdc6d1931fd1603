/* The Aho-Corasick automaton in its compact form: a double array, with long unbranched ends kept as tails.
 *
 * It is built from keys: the patterns and then the allow phrases, as the transform leaves them. A state is a node's
 * number, or TRIE_TAIL plus a tail cell's number. State 0 is the root. */
#ifndef LIB_AUTOMATON_TRIE_H
#define LIB_AUTOMATON_TRIE_H

#include "base/compiler.h"
#include "lib/util/pool.h"

#define TRIE_TAIL 0x80000000U  /* in a state or a base */
#define TRIE_EXTRA 0x40000000U /* in a tail's link: the rest is an index into `extras` */
#define TRIE_LAST 0x80000000U  /* in an extra's `out`: the tail ends here */

/* A key's number plus one, so that 0 means none. */
typedef uint32_t key_id;

struct node {
    uint32_t base;      /* the child on class c is node base + c; 0 in a leaf; or the state that starts its tail */
    uint32_t fail;      /* the state of its longest proper suffix */
    key_id out;         /* the key id of the longest key that ends here */
    uint32_t check : 9; /* the class on the edge from its parent, 0 if vacant; no two parents share a base */
    uint32_t live_depth : 23; /* the length of its longest suffix that more text could extend to a key */
};

_Static_assert(sizeof(struct node) == 16, "the AVX-512 walk reads a node as four words");

/* The keys that end at one offset of a text form a chain: longest first, then lowest id. */
struct output_link {
    uint32_t length;
    key_id next;
};

struct tail {
    uint32_t cell, depth; /* of its first state */
};

struct extra {
    uint32_t fail, out;
};

struct trie {
    uint16_t classes[256];      /* bytes that occur in keys are 1 to other_class - 1 */
    uint8_t small_classes[256]; /* each less one, for vector look-ups */
    uint32_t other_class;       /* the class of every other byte */
    struct node *nodes;         /* base + other_class is in range for every base */
    size_t node_count;
    struct output_link *links; /* by key id; links[0] is {0, 0} */
    size_t key_count;

    uint8_t *cell_classes; /* the class that leads into each tail cell, less one */
    uint32_t *cell_links;  /* its failure state; or TRIE_EXTRA, if a key ends there */
    struct tail *tails;    /* by cell */
    struct extra *extras;
    size_t cell_count, tail_count, extra_count;
};

enum { TRIE_MAX_KEY = (1 << 23) - 1 }; /* the most that `live_depth` holds */

struct dfa;

/* The steps of a build. Each returns false if memory runs out, and trie_free takes what is left. An unbranched end of
 * `shortest_tail` bytes or more becomes a tail. Linking also fills `dfa`, unless that has no cells. */
bool trie_shape(struct trie *trie, const struct pool *keys, bool fold_ascii, size_t shortest_tail);
bool trie_link(struct trie *trie, struct dfa *dfa);

void trie_free(struct trie *trie);
size_t trie_memory(const struct trie *trie);
uint32_t trie_tail_live_depth(const struct trie *trie, uint32_t state);

static inline const struct extra *trie_extra(const struct trie *trie, uint32_t state) {
    uint32_t link = trie->cell_links[state & ~TRIE_TAIL];
    return link & TRIE_EXTRA ? &trie->extras[link & ~TRIE_EXTRA] : NULL;
}

static inline uint32_t trie_fail(const struct trie *trie, uint32_t state) {
    if (LIKELY(!(state & TRIE_TAIL)))
        return trie->nodes[state].fail;
    const struct extra *extra = trie_extra(trie, state);
    return extra ? extra->fail : trie->cell_links[state & ~TRIE_TAIL];
}

static inline uint32_t trie_out(const struct trie *trie, uint32_t state) {
    if (LIKELY(!(state & TRIE_TAIL)))
        return trie->nodes[state].out;
    const struct extra *extra = trie_extra(trie, state);
    return extra ? extra->out & ~TRIE_LAST : 0;
}

static inline uint32_t trie_live_depth(const struct trie *trie, uint32_t state) {
    return LIKELY(!(state & TRIE_TAIL)) ? trie->nodes[state].live_depth : trie_tail_live_depth(trie, state);
}

static inline bool trie_ends_tail(const struct trie *trie, uint32_t state) {
    const struct extra *extra = trie_extra(trie, state);
    return extra && (extra->out & TRIE_LAST);
}

/* The child of `state` on a class, or 0. */
static inline uint32_t trie_child(const struct trie *trie, uint32_t state, uint32_t symbol) {
    uint32_t next;
    if (LIKELY(!(state & TRIE_TAIL))) {
        next = trie->nodes[state].base;
        if (LIKELY(!(next & TRIE_TAIL)))
            return trie->nodes[next + symbol].check == symbol ? next + symbol : 0;
    } else if (trie_ends_tail(trie, state)) {
        return 0;
    } else {
        next = state + 1;
    }
    return trie->cell_classes[next & ~TRIE_TAIL] + 1U == symbol ? next : 0;
}

/* How many of these bytes lead on along a tail from `state`, through states at which no key ends. The state after them
 * is that many higher. */
static inline size_t trie_run(const struct trie *trie, uint32_t state, const uint8_t *text, size_t length) {
    if (!(state & TRIE_TAIL) || trie_extra(trie, state))
        return 0;
    const uint8_t *classes = trie->cell_classes + (state & ~TRIE_TAIL) + 1;
    const uint32_t *links = trie->cell_links + (state & ~TRIE_TAIL) + 1;
    size_t run = 0;
    while (run < length && classes[run] == trie->small_classes[text[run]] && !(links[run] & TRIE_EXTRA))
        run++;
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
