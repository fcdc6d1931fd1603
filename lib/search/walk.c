/* The automaton walk. One walk waits on a load for every byte, so the block is cut into slices that are walked in step,
 * each from the root. A lane so started misses only keys that began in the lane before it, and stitch() adds those. */
#include "lib/search/walk.h"

#include "lib/search/walk_cached.h"

enum { DFA_LANES = 8 };

/* Walks [at, end) alone. What it records for a byte is the DFA's state, or else the trie's `out`. */
static uint32_t walk_one(const struct engine *engine, uint32_t state, const uint8_t *text, size_t at, size_t end,
                         uint32_t *restrict values) {
    const struct trie *trie = &engine->trie;
    if (engine->dfa.cells) {
        for (; at < end; at++)
            values[at] = state = dfa_step(&engine->dfa, state, text[at]);
        return state;
    }
    for (; at < end; at++) {
        state = trie_step(trie, state, trie->classes[text[at]]);
        values[at] = trie_out(trie, state);
    }
    return state;
}

/* Goes on from the true state at the start of a lane until it no longer reaches back before the lane. From there on
 * the lane itself was right. Returns the true state at the end of the lane. */
static uint32_t stitch(const struct engine *engine, uint32_t state, uint32_t lane_state, const uint8_t *text,
                       size_t start, size_t end, uint32_t *restrict values) {
    const struct trie *trie = &engine->trie;
    if (engine->dfa.cells) {
        for (size_t at = start; at < end; at++) {
            state = dfa_step(&engine->dfa, state, text[at]);
            if (state == values[at])
                return lane_state;
            values[at] = state;
        }
        return state;
    }
    for (size_t at = start; at < end; at++) {
        if (trie_live_depth(trie, state) <= at - start)
            return lane_state;
        state = walk_one(engine, state, text, at, at + 1, values);
    }
    return state;
}

static void dfa_lanes(const struct engine *engine, uint32_t first, const uint8_t *text, size_t length,
                      uint32_t *restrict values, struct lanes *lanes) {
    const struct dfa *dfa = &engine->dfa;
    const size_t lane_length = length / DFA_LANES & ~(size_t)1;
    uint32_t states[DFA_LANES] = {first};
    lanes->lane_length = lane_length;
    lanes->count = lane_length >= SHORTEST_LANE ? DFA_LANES : 0;
    if (!lanes->count)
        return;
    for (size_t i = 0; i < lane_length; i += 2) {
        size_t at = i;
        __builtin_prefetch(text + length + i * DFA_LANES);
#pragma GCC unroll 8
        for (size_t lane = 0; lane < DFA_LANES; lane++, at += lane_length) {
            __asm__("" : "+r"(at)); /* one running index: eight would not fit the registers beside the states */
            values[at] = dfa_step(dfa, states[lane], text[at]);
            values[at + 1] = states[lane] = dfa_step(dfa, values[at], text[at + 1]);
        }
    }
    for (size_t lane = 0; lane < DFA_LANES; lane++)
        lanes->states[lane] = states[lane];
}

uint32_t walk_block(const struct engine *engine, uint32_t state, struct scratch *scratch, const uint8_t *text,
                    size_t length, bool *repetitive) {
    const struct dfa *dfa = engine->dfa.cells ? &engine->dfa : NULL;
    struct lanes lanes;
    if (dfa) {
        state = dfa_state(&engine->trie, state);
        dfa_lanes(engine, state, text, length, scratch->values, &lanes);
    } else if (!*repetitive || !walk_cached(&engine->trie, state, text, length, scratch->values, &lanes)) {
        *repetitive = false;
        engine->kernels.walk(&engine->trie, state, text, length, scratch->values, &lanes);
    }
    size_t done = 0;
    for (size_t lane = 0; lane < lanes.count; lane++, done += lanes.lane_length)
        state = lane ? stitch(engine, state, lanes.states[lane], text, done, done + lanes.lane_length, scratch->values)
                     : lanes.states[0];
    state = walk_one(engine, state, text, done, length, scratch->values);
    scratch->count =
        engine->kernels.collect(scratch->values, length, dfa ? 1 : UINT32_MAX, scratch->ends, scratch->keys);
    if (!dfa)
        return state;
    for (size_t i = 0; i < scratch->count; i++)
        scratch->keys[i] = engine->trie.nodes[dfa_node(scratch->keys[i])].out;
    return dfa_node(state);
}

uint32_t walk_to_state(const struct engine *engine, const uint8_t *text, size_t length) {
    const struct trie *trie = &engine->trie;
    uint32_t state = 0;
    if (engine->dfa.cells) {
        for (size_t at = 0; at < length; at++)
            state = dfa_step(&engine->dfa, state, text[at]);
        return dfa_node(state);
    }
    for (size_t at = 0; at < length;) {
        state = trie_step(trie, state, trie->classes[text[at++]]);
        size_t run = trie_run(trie, state, text + at, length - at);
        state += run;
        at += run;
    }
    return state;
}
