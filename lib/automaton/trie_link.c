/* The second step of a build: failure links and output chains, one depth at a time. */
#include <stdlib.h>

#include "lib/automaton/dfa.h"
#include "lib/util/pages.h"

enum { AHEAD = 8 }; /* how many states early to ask for memory */

/* A tail's next cell to link, and the failure state of the one before it. */
struct runner {
    uint32_t cell, fail;
};

/* The nodes by depth: those at depth d are [level_ends[d - 1], level_ends[d]). */
struct order {
    uint32_t *nodes, *level_ends;
    size_t depth;
};

struct linker {
    struct trie *trie;
    const struct dfa *dfa; /* NULL if there is none */
    struct runner *runners;
    size_t runner_count, extra_capacity;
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

static void link_node(struct linker *l, uint32_t child) {
    struct trie *trie = l->trie;
    struct node *node = &trie->nodes[child];
    uint32_t parent = node->fail, before = trie->nodes[parent].fail;
    if (!parent)
        node->fail = 0;
    else if (l->dfa) /* its rows so far answer in one load */
        node->fail = dfa_node(l->dfa, l->dfa->cells[dfa_row(l->dfa, trie, before) + node->check]);
    else
        node->fail = trie_step(trie, before, node->check);
    node->out = join_chains(trie->links, node->out, trie_out(trie, node->fail));
    if (l->dfa)
        l->dfa->cells[dfa_row(l->dfa, trie, parent) + node->check] = dfa_row(l->dfa, trie, child);
    if (!node->base)
        node->live_depth = trie_live_depth(trie, node->fail);
    else if (node->base & TRIE_TAIL)
        l->runners[l->runner_count++] = (struct runner){node->base & ~TRIE_TAIL, node->fail};
}

/* Where the failure state's child on the runner's next class would be. */
static const void *next_node(const struct trie *trie, struct runner runner) {
    const struct node *node = &trie->nodes[runner.fail & TRIE_TAIL ? 0 : runner.fail];
    __builtin_prefetch(&trie->nodes[node->fail & TRIE_TAIL ? 0 : node->fail]);
    return &trie->nodes[node->base & TRIE_TAIL ? 0 : node->base + trie->cell_classes[runner.cell] + 1];
}

/* Links one more cell of every unfinished tail. */
static bool advance_runners(struct linker *l) {
    struct trie *trie = l->trie;
    size_t kept = 0;
    for (size_t i = 0; i < l->runner_count; i++) {
        if (i + 2 * (size_t)AHEAD < l->runner_count) {
            struct runner far = l->runners[i + 2 * (size_t)AHEAD];
            __builtin_prefetch(&trie->cell_classes[far.cell]);
            __builtin_prefetch(&trie->cell_links[far.cell]);
            __builtin_prefetch(&trie->nodes[far.fail & TRIE_TAIL ? 0 : far.fail]);
            __builtin_prefetch(next_node(trie, l->runners[i + AHEAD]));
        }
        uint32_t cell = l->runners[i].cell, *link = &trie->cell_links[cell];
        uint32_t fail = trie_step(trie, l->runners[i].fail, trie->cell_classes[cell] + 1U);
        uint32_t inherited = trie_out(trie, fail);
        if (*link) {
            struct extra *last = &trie->extras[*link & ~TRIE_EXTRA];
            last->fail = fail;
            join_chains(trie->links, last->out & ~TRIE_LAST, inherited);
            continue;
        }
        if (inherited) {
            if (!ARRAY_RESERVE(trie->extras, l->extra_capacity, trie->extra_count + 1))
                return false;
            trie->extras[trie->extra_count] = (struct extra){fail, inherited};
        }
        *link = inherited ? TRIE_EXTRA | (uint32_t)trie->extra_count++ : fail;
        l->runners[kept++] = (struct runner){cell + 1, fail};
    }
    l->runner_count = kept;
    return true;
}

/* Asks for what the nodes ahead will read, each step once the one before has come: the node, its parent, and that one's
 * failure state. */
ALWAYS_INLINE void prefetch_ahead(const struct linker *l, const uint32_t *next) {
    const struct node *nodes = l->trie->nodes, *near = &nodes[next[AHEAD]];
    uint32_t before = nodes[near->fail].fail & TRIE_TAIL ? 0 : nodes[near->fail].fail;
    __builtin_prefetch(&nodes[next[3 * AHEAD]]);
    __builtin_prefetch(&nodes[nodes[next[2 * AHEAD]].fail]);
    __builtin_prefetch(&nodes[before]);
    if (l->dfa) {
        __builtin_prefetch(l->dfa->cells + (size_t)before * l->dfa->stride + near->check);
        __builtin_prefetch(l->dfa->cells + (size_t)near->fail * l->dfa->stride + near->check);
    }
}

static void link_level(struct linker *l, const uint32_t *first, const uint32_t *end) {
    for (const uint32_t *next = first; next < end; next++) {
        prefetch_ahead(l, next);
        link_node(l, *next);
    }
    for (const uint32_t *next = first; l->dfa && next < end; next++) {
        __builtin_prefetch(l->dfa->cells + (size_t)next[AHEAD] * l->dfa->stride);
        __builtin_prefetch(l->dfa->cells + (size_t)l->trie->nodes[next[AHEAD]].fail * l->dfa->stride);
        dfa_add_row(l->dfa, l->trie, *next);
    }
}

bool trie_link(struct trie *trie, struct dfa *dfa) {
    struct linker l = {.trie = trie, .dfa = dfa->cells ? dfa : NULL, .extra_capacity = trie->extra_count};
    struct order order = {0};
    l.runners = malloc((trie->tail_count + 1) * sizeof *l.runners);
    bool ok = l.runners && order_nodes(trie, &order);
    for (size_t depth = 1; ok && (depth <= order.depth || l.runner_count); depth++) {
        ok = advance_runners(&l);
        if (depth <= order.depth)
            link_level(&l, order.nodes + order.level_ends[depth - 1], order.nodes + order.level_ends[depth]);
    }
    free(l.runners);
    free(order.nodes);
    free(order.level_ends);
    return ok;
}
