/* The automaton walk. One walk waits on a load for every byte, so the block is cut into slices that are walked in step,
 * each from the root. A lane so started misses only keys that began in the slice before it, and mend() adds those. */
#include "lib/engine.h"

enum {
    TABLE_LANES = 8,
    TRIE_LANES = 16,
    SHORTEST_SLICE = 12,
};

/* Walks [at, end) alone. What it records for a byte is the table's row, or else the trie's `out`. */
static uint32_t walk_one(const acm_set *set, uint32_t state, const uint8_t *text, size_t at, size_t end,
                         uint32_t *restrict values) {
    const struct trie *trie = &set->trie;
    if (set->table.cells) {
        for (const uint32_t *cells = set->table.cells; at < end; at++)
            values[at] = state = cells[state + trie->classes[text[at]]];
        return state;
    }
    for (; at < end; at++) {
        state = trie_step(trie, state, trie->classes[text[at]]);
        values[at] = trie_out(trie, state);
    }
    return state;
}

/* Goes on from the true state at the start of a slice until it no longer reaches back before the slice. From there on
 * the slice's own lane was right. Returns the true state at the end of the slice. */
static uint32_t mend(const acm_set *set, uint32_t state, uint32_t lane_state, const uint8_t *text, size_t start,
                     size_t end, uint32_t *restrict values) {
    const struct trie *trie = &set->trie;
    if (set->table.cells) {
        for (size_t at = start; at < end; at++) {
            state = set->table.cells[state + trie->classes[text[at]]];
            if (state == values[at])
                return lane_state;
            values[at] = state;
        }
        return state;
    }
    for (size_t at = start; at < end; at++) {
        if (trie_hold(trie, state) <= at - start)
            return lane_state;
        state = walk_one(set, state, text, at, at + 1, values);
    }
    return state;
}

static void table_lanes(const acm_set *set, uint32_t *lane_states, const uint8_t *text, size_t slice,
                        uint32_t *restrict values) {
    const uint32_t *cells = set->table.cells;
    const uint16_t *classes = set->trie.classes;
    size_t rows[TABLE_LANES];
    for (size_t lane = 0; lane < TABLE_LANES; lane++)
        rows[lane] = lane_states[lane];
    for (size_t i = 0; i < slice; i++) {
        size_t at = i;
#pragma GCC unroll 8
        for (size_t lane = 0; lane < TABLE_LANES; lane++, at += slice) {
            __asm__("" : "+r"(at)); /* one running index: eight would not fit the registers beside the rows */
            rows[lane] = cells[rows[lane] + classes[text[at]]];
            values[at] = (uint32_t)rows[lane];
        }
    }
    for (size_t lane = 0; lane < TABLE_LANES; lane++)
        lane_states[lane] = (uint32_t)rows[lane];
}

struct lane {
    uint32_t state, at, end, number;
};

/* One move along an edge or a failure link, with no branch on which it is. */
ALWAYS_INLINE void trie_move(const struct trie *trie, const struct node *nodes, uint32_t foreign, struct lane *lane,
                             const uint8_t *text, uint32_t *restrict values) {
    uint32_t state = lane->state, at = lane->at, symbol = trie->classes[text[at]];
    if (UNLIKELY((state & TRIE_TAIL) || (nodes[state].base & TRIE_TAIL))) {
        lane->state = trie_step(trie, state, symbol);
        values[lane->at++] = trie_out(trie, lane->state);
        return;
    }
    uint32_t child = nodes[state].base + symbol;
    uint32_t found = -(uint32_t)(nodes[child].check == symbol);
    uint32_t restart = (state == 0) | (symbol == foreign);
    values[at] = nodes[child].out & found;
    lane->state = (child & found) | (nodes[state].fail & ~found & (restart - 1));
    lane->at = at + ((found & 1) | restart);
}

static void trie_lanes(const acm_set *set, uint32_t *lane_states, const uint8_t *text, size_t slice,
                       uint32_t *restrict values) {
    const struct node *nodes = set->trie.nodes;
    const uint32_t foreign = set->trie.foreign;
    struct lane lanes[TRIE_LANES], *last = lanes + TRIE_LANES;
    for (uint32_t i = 0; i < TRIE_LANES; i++)
        lanes[i] = (struct lane){lane_states[i], i * (uint32_t)slice, (i + 1) * (uint32_t)slice, i};
    while (last > lanes) {
        for (struct lane *lane = lanes; lane < last; lane++) {
            trie_move(&set->trie, nodes, foreign, lane, text, values);
            if (UNLIKELY(lane->at == lane->end)) {
                lane_states[lane->number] = lane->state;
                *lane = *--last;
            }
        }
    }
}

uint32_t walk_block(const acm_set *set, uint32_t state, struct work *work, const uint8_t *text, size_t length) {
    const struct table *table = set->table.cells ? &set->table : NULL;
    size_t lanes = table ? TABLE_LANES : TRIE_LANES, slice = length / lanes, done = 0;
    if (table)
        state = table_row(table, &set->trie, state);
    if (slice >= SHORTEST_SLICE) {
        uint32_t lane_states[TRIE_LANES] = {state};
        (table ? table_lanes : trie_lanes)(set, lane_states, text, slice, work->values);
        state = lane_states[0];
        for (size_t lane = 1; lane < lanes; lane++)
            state = mend(set, state, lane_states[lane], text, lane * slice, (lane + 1) * slice, work->values);
        done = lanes * slice;
    }
    state = walk_one(set, state, text, done, length, work->values);
    work->count = set->kernels.collect(work->values, length, table ? 1 : UINT32_MAX, work->ends, work->refs);
    if (!table)
        return state;
    for (size_t i = 0; i < work->count; i++)
        work->refs[i] = table->cells[work->refs[i]];
    return table_node(table, state);
}
