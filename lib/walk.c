/* The automaton walk. One walk waits on a load for every byte, so the block is cut into slices that are walked in step,
 * each from the root. A lane so started misses only keys that began in the slice before it, and mend() adds those. */
#include "lib/engine.h"

enum { TABLE_LANES = 8 };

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

static void table_lanes(const acm_set *set, uint32_t row, const uint8_t *text, size_t length, uint32_t *restrict values,
                        struct lanes *lanes) {
    const uint32_t *cells = set->table.cells;
    const uint16_t *classes = set->trie.classes;
    const size_t slice = length / TABLE_LANES & ~(size_t)1;
    size_t rows[TABLE_LANES] = {row};
    lanes->slice = slice;
    lanes->count = slice >= SHORTEST_SLICE ? TABLE_LANES : 0;
    if (!lanes->count)
        return;
    for (size_t i = 0; i < slice; i += 2) {
        size_t at = i;
        __builtin_prefetch(text + length + i * TABLE_LANES);
#pragma GCC unroll 8
        for (size_t lane = 0; lane < TABLE_LANES; lane++, at += slice) {
            __asm__("" : "+r"(at)); /* one running index: eight would not fit the registers beside the rows */
            values[at] = cells[rows[lane] + classes[text[at]]];
            values[at + 1] = rows[lane] = cells[(size_t)values[at] + classes[text[at + 1]]];
        }
    }
    for (size_t lane = 0; lane < TABLE_LANES; lane++)
        lanes->states[lane] = (uint32_t)rows[lane];
}

uint32_t walk_block(const acm_set *set, uint32_t state, struct work *work, const uint8_t *text, size_t length) {
    const struct table *table = set->table.cells ? &set->table : NULL;
    struct lanes lanes;
    if (table) {
        state = table_row(table, &set->trie, state);
        table_lanes(set, state, text, length, work->values, &lanes);
    } else {
        set->kernels.walk(&set->trie, state, text, length, work->values, &lanes);
    }
    size_t done = 0;
    for (size_t lane = 0; lane < lanes.count; lane++, done += lanes.slice)
        state =
            lane ? mend(set, state, lanes.states[lane], text, done, done + lanes.slice, work->values) : lanes.states[0];
    state = walk_one(set, state, text, done, length, work->values);
    work->count = set->kernels.collect(work->values, length, table ? 1 : UINT32_MAX, work->ends, work->refs);
    if (!table)
        return state;
    for (size_t i = 0; i < work->count; i++)
        work->refs[i] = table->cells[work->refs[i]];
    return table_node(table, state);
}
