/* The second step of a build: failure links and output chains, one depth at a time. */
#include <stdlib.h>

#include "lib/automaton/trie.h"
#include "lib/util/pages.h"

enum {
    AHEAD = 8,         /* how many nodes early to ask for memory */
    LANES = 32,        /* tails that are linked in step, so that their cache misses overlap */
    SHALLOW_FAIL = 12, /* a failure state no deeper than this is always cheap to find again */
};

/* A tail that is being linked: its next state and that one's depth, and the failure state of the one before. */
struct runner {
    uint32_t state, depth, fail, fail_depth;
};

/* The nodes by depth: those at depth d are [level_ends[d - 1], level_ends[d]). */
struct order {
    uint32_t *nodes, *level_ends;
    size_t depth;
};

struct linker {
    struct trie *trie;
    struct runner *runners;
    size_t runner_count;
    /* By node: the symbol_bit of each linked child, and of a tail's first state. Most looks for a child fail, and this
     * is small enough to say so without a cache miss. NULL if there are no tails. */
    uint16_t *children;
    bool failed;
};

/* Sorts the nodes by the depths that trie_shape left in them. */
static bool order_nodes(const struct trie *trie, struct order *order) {
    size_t count = 0;
    for (size_t i = 0; i < trie->node_count; i++) {
        order->depth = MAX(order->depth, trie->nodes[i].live_depth);
        count += trie->nodes[i].check != 0;
    }
    order->nodes = pages_zeroed((count + 3 * AHEAD) * sizeof *order->nodes);
    order->level_ends = calloc(order->depth + 2, sizeof *order->level_ends);
    if (!order->nodes || !order->level_ends)
        return false;
    uint32_t *offsets = order->level_ends;
    for (size_t i = 0; i < trie->node_count; i++)
        offsets[trie->nodes[i].live_depth + 1] += trie->nodes[i].check != 0;
    for (size_t depth = 1; depth <= order->depth; depth++)
        offsets[depth] += offsets[depth - 1];
    for (uint32_t i = 0; i < trie->node_count; i++)
        if (trie->nodes[i].check)
            order->nodes[offsets[trie->nodes[i].live_depth]++] = i;
    return true;
}

/* Puts the inherited chain behind a state's own keys, and returns the head. */
static uint32_t join_chains(struct output_link *links, uint32_t own, uint32_t inherited) {
    if (!own)
        return inherited;
    if (inherited) {
        uint32_t last = own;
        while (links[last].next)
            last = links[last].next;
        links[last].next = inherited;
    }
    return own;
}

/* A leaf's `live_depth` is not its depth, but a key ends there. */
static uint32_t depth_of(const struct trie *trie, uint32_t state) {
    if (state & TRIE_TAIL)
        return trie_tail_depth(trie, state);
    const struct node *node = &trie->nodes[state];
    return node->base ? node->live_depth : trie->links[node->out].length;
}

static uint16_t symbol_bit(uint32_t symbol) {
    return (uint16_t)(1U << symbol % 16);
}

/* The class of the byte that leads to a state in a tail. */
static uint32_t tail_symbol(const struct trie *trie, uint32_t state) {
    return trie->classes[trie->key_bytes[state & ~TRIE_TAIL]];
}

static void link_node(struct linker *l, uint32_t child) {
    struct trie *trie = l->trie;
    struct node *node = &trie->nodes[child];
    uint32_t parent = node->fail;
    node->fail = parent ? trie_step(trie, trie->nodes[parent].fail, node->check) : 0;
    node->out = join_chains(trie->links, node->out, trie_out(trie, node->fail));
    if (l->children)
        l->children[parent] |= symbol_bit(node->check);
    if (!node->base) {
        node->live_depth = trie_live_depth(trie, node->fail);
    } else if (l->children && (node->base & TRIE_TAIL)) {
        l->children[child] = symbol_bit(tail_symbol(trie, node->base));
        l->runners[l->runner_count++] =
            (struct runner){node->base, node->live_depth + 1U, node->fail, depth_of(trie, node->fail)};
    }
}

/* ---- Tails ---- */

/* Finding a failure state again costs its depth. A walk has paid for that if it is at most half of its own. */
static void link_cell(struct linker *l, const struct runner *r) {
    struct trie *trie = l->trie;
    uint8_t *cell = &trie->cells[r->state & ~TRIE_TAIL];
    key_id inherited = trie_out(trie, r->fail);
    if (UNLIKELY(inherited) && (*cell & CELL_LAST)) {
        trie->links[trie_tail_key(trie, r->state)].next = inherited;
        inherited = 0;
    }
    if (LIKELY(!inherited && (r->fail_depth <= SHALLOW_FAIL || r->fail_depth <= MIN(r->depth / 2, CELL_DEPTH)))) {
        *cell |= (uint8_t)r->fail_depth;
    } else if (extras_add(&trie->extras, r->state & ~TRIE_TAIL, (struct extra){r->fail, inherited})) {
        *cell |= CELL_EXTRA;
    } else {
        l->failed = true;
    }
}

/* Makes one move: along a failure link, or on to the tail's next state. False if the tail is finished. */
static bool advance_runner(struct linker *l, struct runner *r) {
    const struct trie *trie = l->trie;
    uint32_t child = trie_child(trie, r->fail, tail_symbol(trie, r->state));
    if (!child && r->fail) {
        r->fail = trie_fail(trie, r->fail);
        r->fail_depth = depth_of(trie, r->fail);
        return true;
    }
    r->fail = child;
    r->fail_depth = child ? r->fail_depth + 1 : 0;
    link_cell(l, r);
    r->depth++;
    return !(trie_cell(trie, r->state++) & CELL_LAST);
}

/* A runner in a lane, with what its next move compares. */
struct lane {
    struct runner runner;
    uint32_t symbol; /* of the runner's state */
    uint32_t child;  /* the node that may be its failure state's child on `symbol`; 0 if none can; or any tail state */
};

/* Works out the lane's next move, and asks for the memory that it will read. */
ALWAYS_INLINE void aim(const struct trie *trie, const uint16_t *children, struct lane *lane) {
    uint32_t fail = lane->runner.fail;
    lane->symbol = tail_symbol(trie, lane->runner.state);
    lane->child = fail;
    if (UNLIKELY(fail & TRIE_TAIL))
        return;
    const struct node *node = &trie->nodes[fail];
    uint32_t possible = 0U - ((children[fail] & symbol_bit(lane->symbol)) != 0);
    lane->child = (node->base + lane->symbol) & possible;
    uint32_t next = lane->child | (node->fail & ~possible);
    if (UNLIKELY(next & TRIE_TAIL)) {
        next = (possible ? node->base : next) & ~TRIE_TAIL;
        __builtin_prefetch(&trie->key_bytes[next]);
        __builtin_prefetch(&trie->cells[next]);
    } else {
        __builtin_prefetch(&trie->nodes[next]);
        __builtin_prefetch(&children[next]);
    }
}

/* The usual case of advance_runner: a move between nodes less than `deepest` deep, at which no key ends. Whether it
 * finds a child cannot be predicted, so nothing branches on that. It leaves `fail_depth` stale. False, with nothing
 * changed, in any other case. */
ALWAYS_INLINE bool advance_quickly(const struct trie *trie, struct lane *lane, uint32_t deepest) {
    struct runner *r = &lane->runner;
    if (UNLIKELY(lane->child & TRIE_TAIL))
        return false;
    const struct node *node = &trie->nodes[r->fail], *child = &trie->nodes[lane->child];
    uint32_t found = 0U - (child->check == lane->symbol), moves_on = (found & 1) | !r->fail, depth = node->live_depth;
    uint8_t *cell = &trie->cells[r->state & ~TRIE_TAIL];
    if (UNLIKELY((found & child->out) | (depth >= deepest) | (node->fail & TRIE_TAIL) |
                 (moves_on & (*cell >= CELL_LAST))))
        return false;
    r->fail = (lane->child & found) | (node->fail & ~found);
    r->state += moves_on;
    r->depth += moves_on;
    *cell |= (uint8_t)((depth + 1) & found);
    return true;
}

/* Any move. False if the runner leaves its lane: it is finished, or else it joins those that are `waiting`. */
static bool advance_slowly(struct linker *l, struct runner *r, size_t linked, size_t *waiting) {
    if (!(r->fail & TRIE_TAIL))
        r->fail_depth = depth_of(l->trie, r->fail);
    if (r->fail_depth < linked)
        return advance_runner(l, r);
    l->runners[(*waiting)++] = *r;
    return false;
}

/* Asks for what a runner's first move will read, and for some more of its tail. */
ALWAYS_INLINE void prefetch_runner(const struct trie *trie, const uint16_t *children, const struct runner *r) {
    uint32_t offset = r->state & ~TRIE_TAIL, fail = r->fail & TRIE_TAIL ? 0 : r->fail;
    __builtin_prefetch(&trie->key_bytes[offset]);
    __builtin_prefetch(&trie->key_bytes[offset + POOL_SLACK]);
    __builtin_prefetch(&trie->cells[offset]);
    __builtin_prefetch(&trie->cells[offset + POOL_SLACK]);
    __builtin_prefetch(&trie->nodes[fail]);
    __builtin_prefetch(&children[fail]);
}

/* Every state up to depth `linked` has its links. A tail runs on ahead of that for as long as it needs no others, which
 * for most is to its end; and always gets at least one state beyond it. */
static void advance_runners(struct linker *l, size_t linked) {
    const struct trie trie = *l->trie; /* a copy, whose pointers a write to a cell cannot be thought to change */
    struct lane lanes[LANES];
    size_t busy = 0, next = 0, waiting = 0;
    uint32_t deepest = (uint32_t)MIN(linked, SHALLOW_FAIL);
    while (busy || next < l->runner_count) {
        for (; busy < LANES && next < l->runner_count; busy++) {
            lanes[busy].runner = l->runners[next++];
            aim(&trie, l->children, &lanes[busy]);
            prefetch_runner(&trie, l->children, &l->runners[MIN(next + AHEAD, l->runner_count - 1)]);
        }
        for (size_t i = busy; i-- > 0;) {
            struct lane *lane = &lanes[i];
            if (advance_quickly(&trie, lane, deepest) || advance_slowly(l, &lane->runner, linked, &waiting))
                aim(&trie, l->children, lane);
            else
                *lane = lanes[--busy];
        }
    }
    l->runner_count = waiting;
}

/* ---- Nodes ---- */

/* Asks for what the nodes ahead will read, each step once the one before has come: the node, its parent, and that one's
 * failure state. */
ALWAYS_INLINE void prefetch_ahead(const struct trie *trie, const uint32_t *next) {
    const struct node *nodes = trie->nodes;
    uint32_t before = nodes[nodes[next[AHEAD]].fail].fail, base = nodes[next[AHEAD]].base;
    __builtin_prefetch(trie->key_bytes + (base & TRIE_TAIL ? base & ~TRIE_TAIL : 0));
    __builtin_prefetch(&nodes[next[3 * AHEAD]]);
    __builtin_prefetch(&nodes[nodes[next[2 * AHEAD]].fail]);
    __builtin_prefetch(&nodes[before & TRIE_TAIL ? 0 : before]);
}

bool trie_link(struct trie *trie) {
    struct linker l = {.trie = trie};
    struct order order = {0};
    trie->extras.offsets = trie->tail_count ? trie->key_ends[trie->key_count - 1] : 0;
    l.runners = malloc((trie->tail_count + 1) * sizeof *l.runners);
    l.children = trie->tail_count ? pages_zeroed(trie->node_count * sizeof *l.children) : NULL;
    l.failed = !l.runners || (trie->tail_count && !l.children) || !order_nodes(trie, &order);
    for (size_t depth = 1; !l.failed && (depth <= order.depth || l.runner_count); depth++) {
        if (l.runner_count)
            advance_runners(&l, depth - 1);
        for (size_t i = depth <= order.depth ? order.level_ends[depth - 1] : 0;
             depth <= order.depth && i < order.level_ends[depth]; i++) {
            prefetch_ahead(trie, order.nodes + i);
            link_node(&l, order.nodes[i]);
        }
    }
    free(l.runners);
    free(l.children);
    free(order.nodes);
    free(order.level_ends);
    return !l.failed;
}
