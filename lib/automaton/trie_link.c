/* The second step of a build: failure links and output chains, one depth at a time. */
#include <stdlib.h>

#include "lib/automaton/trie.h"
#include "lib/util/pages.h"

enum {
    AHEAD = 8,        /* how many nodes early to ask for memory */
    LANES = 32,       /* tails that are linked in step, so that their cache misses overlap */
    SHALLOW_FAIL = 8, /* a failure state no deeper than this is always cheap to find again */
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

static void link_node(struct linker *l, uint32_t child) {
    struct trie *trie = l->trie;
    struct node *node = &trie->nodes[child];
    uint32_t parent = node->fail;
    node->fail = parent ? trie_step(trie, trie->nodes[parent].fail, node->check) : 0;
    node->out = join_chains(trie->links, node->out, trie_out(trie, node->fail));
    if (!node->base)
        node->live_depth = trie_live_depth(trie, node->fail);
    else if (node->base & TRIE_TAIL)
        l->runners[l->runner_count++] =
            (struct runner){node->base, node->live_depth + 1U, node->fail, depth_of(trie, node->fail)};
}

/* ---- Tails ---- */

static bool grow_extras(struct trie *trie) {
    struct extra *old = trie->extras;
    size_t old_slots = trie->extra_slots, slots = MAX(2 * old_slots, 16);
    struct extra *extras = pages_zeroed(slots * sizeof *extras);
    if (!extras)
        return false;
    trie->extras = extras;
    trie->extra_slots = slots;
    for (size_t i = 0; i < old_slots; i++)
        if (old[i].state)
            *trie_extra(trie, old[i].state) = old[i];
    free(old);
    return true;
}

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
    } else if (2 * trie->extra_count < trie->extra_slots || grow_extras(trie)) {
        *trie_extra(trie, r->state) = (struct extra){r->state, r->fail, inherited};
        *cell |= CELL_EXTRA;
        trie->extra_count++;
    } else {
        l->failed = true;
    }
}

/* Makes one move: along a failure link, or on to the tail's next state. False if the tail is finished. */
static bool advance_runner(struct linker *l, struct runner *r) {
    const struct trie *trie = l->trie;
    uint32_t child = trie_child(trie, r->fail, trie->classes[trie->key_bytes[r->state & ~TRIE_TAIL]]);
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

/* Asks for what the runner's next move will read. */
ALWAYS_INLINE void prefetch_step(const struct trie *trie, const struct runner *r) {
    const struct node *node = &trie->nodes[r->fail & TRIE_TAIL ? 0 : r->fail];
    uint32_t symbol = trie->classes[trie->key_bytes[r->state & ~TRIE_TAIL]];
    __builtin_prefetch(node->base & TRIE_TAIL ? (const void *)&trie->key_bytes[node->base & ~TRIE_TAIL]
                                              : &trie->nodes[node->base + symbol]);
    __builtin_prefetch(&trie->nodes[node->fail & TRIE_TAIL ? 0 : node->fail]);
}

/* Every state up to depth `linked` has its links. A tail runs on ahead of that for as long as it needs no others, which
 * for most is to its end; and always gets at least one state beyond it. */
static void advance_runners(struct linker *l, size_t linked) {
    const struct trie *trie = l->trie;
    struct runner lanes[LANES];
    size_t busy = 0, next = 0, waiting = 0;
    while (busy || next < l->runner_count) {
        for (; busy < LANES && next < l->runner_count; busy++) {
            lanes[busy] = l->runners[next++];
            uint32_t offset = l->runners[MIN(next + AHEAD, l->runner_count - 1)].state & ~TRIE_TAIL;
            __builtin_prefetch(&trie->key_bytes[offset]);
            __builtin_prefetch(&trie->cells[offset]);
        }
        for (size_t i = busy; i-- > 0;) {
            bool must_wait = lanes[i].fail_depth >= linked;
            if (must_wait)
                l->runners[waiting++] = lanes[i];
            if (must_wait || !advance_runner(l, &lanes[i]))
                lanes[i] = lanes[--busy];
            else
                prefetch_step(trie, &lanes[i]);
        }
    }
    l->runner_count = waiting;
}

/* ---- Nodes ---- */

/* Asks for what the nodes ahead will read, each step once the one before has come: the node, its parent, and that one's
 * failure state. */
ALWAYS_INLINE void prefetch_ahead(const struct node *nodes, const uint32_t *next) {
    uint32_t before = nodes[nodes[next[AHEAD]].fail].fail;
    __builtin_prefetch(&nodes[next[3 * AHEAD]]);
    __builtin_prefetch(&nodes[nodes[next[2 * AHEAD]].fail]);
    __builtin_prefetch(&nodes[before & TRIE_TAIL ? 0 : before]);
}

bool trie_link(struct trie *trie) {
    struct linker l = {.trie = trie};
    struct order order = {0};
    l.runners = malloc((trie->tail_count + 1) * sizeof *l.runners);
    l.failed = !l.runners || !order_nodes(trie, &order);
    for (size_t depth = 1; !l.failed && (depth <= order.depth || l.runner_count); depth++) {
        advance_runners(&l, depth - 1);
        for (size_t i = depth <= order.depth ? order.level_ends[depth - 1] : 0;
             depth <= order.depth && i < order.level_ends[depth]; i++) {
            prefetch_ahead(trie->nodes, order.nodes + i);
            link_node(&l, order.nodes[i]);
        }
    }
    free(l.runners);
    free(order.nodes);
    free(order.level_ends);
    return !l.failed;
}
