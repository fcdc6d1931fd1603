/* Turns the prefilter's starts into events. All starts go down the trie together, a byte a round, so that their cache
 * misses overlap and no branch depends on which survive. */
#include "lib/search/block.h"

enum { RUN_BYTES_A_STEP = 8 };

/* Keys found so far lie in scratch->ends and scratch->key ids. */
struct descent {
    size_t alive, found, steps;
    uint32_t end_state; /* the deepest of the starts that are alive at the end of the block */
};

static void descend(const struct trie *trie, struct scratch *scratch, const uint8_t *text, size_t length,
                    struct descent *d, size_t budget) {
    const struct node *nodes = trie->nodes;
    uint32_t *restrict offsets = scratch->starts, *restrict states = scratch->states;
    uint32_t *restrict ends = scratch->ends, *restrict keys = scratch->keys;
    size_t alive = 0, found = d->found;
    for (size_t i = 0, count = d->alive; i < count; i++) {
        uint32_t at = offsets[i], state = states[i], child, out, survives;
        if (UNLIKELY(at == length)) {
            d->end_state = trie_live_depth(trie, state) > trie_live_depth(trie, d->end_state) ? state : d->end_state;
            continue;
        }
        uint32_t symbol = trie->classes[text[at]];
        if (UNLIKELY((state & TRIE_TAIL) || (nodes[state].base & TRIE_TAIL))) {
            child = trie_child(trie, state, symbol);
            survives = child != 0;
            out = trie_out(trie, child);
            size_t run = d->steps < budget ? trie_run(trie, child, text + at + 1, length - at - 1) : 0;
            child += run;
            at += run;
            d->steps += run / RUN_BYTES_A_STEP;
        } else {
            child = nodes[state].base + symbol;
            survives = nodes[child].check == symbol;
            out = nodes[child].out;
        }
        offsets[alive] = ends[found] = at + 1;
        states[alive] = child;
        keys[found] = out;
        alive += survives;
        found += survives & (out != 0);
    }
    d->alive = alive;
    d->found = found;
}

/* Keeps the longest key for each end. */
static void note_key(const struct trie *trie, struct scratch *scratch, size_t end, key_id id) {
    if ((scratch->marks[end / 64] >> end % 64 & 1) && trie->links[scratch->values[end]].length > trie->links[id].length)
        return;
    scratch->values[end] = id;
    scratch->marks[end / 64] |= (uint64_t)1 << end % 64;
}

/* Lists the noted keys by end, and clears the marks. */
static void list_keys(struct scratch *scratch, size_t length) {
    size_t count = 0;
    for (size_t first = 0, words = length / 64 + 1; first < words; first += 64) {
        uint64_t busy = 0;
        for (size_t i = MIN(words - first, 64); i-- > 0;)
            busy = 2 * busy + (scratch->marks[first + i] != 0);
        for (; busy; busy &= busy - 1) {
            size_t word = first + (size_t)__builtin_ctzll(busy);
            count = append_bits(scratch->ends, count, scratch->marks[word], 64 * word, 1);
            scratch->marks[word] = 0;
        }
    }
    for (size_t i = 0; i < count; i++)
        scratch->keys[i] = scratch->values[scratch->ends[i]];
    scratch->count = count;
}

/* The prefilter cannot see a key that the block ends within PREFILTER_REACH bytes of. */
static uint32_t state_near_end(const struct engine *engine, const uint8_t *text, size_t length) {
    const struct trie *trie = &engine->trie;
    size_t at = length;
    while (at > 0 && length - at < PREFILTER_REACH && trie->classes[text[at - 1]] != trie->other_class)
        at--;
    uint32_t state = 0;
    if (!engine->dfa.cells) {
        for (; at < length; at++)
            state = trie_step(trie, state, trie->classes[text[at]]);
        return state;
    }
    for (; at < length; at++)
        state = engine->dfa.cells[state + trie->classes[text[at]]];
    return dfa_node(&engine->dfa, state);
}

bool verify_starts(const struct engine *engine, uint32_t *state, struct scratch *scratch, const uint8_t *text,
                   size_t length, size_t count, size_t budget, bool last) {
    const struct trie *trie = &engine->trie;
    struct descent d = {.alive = count};
    if (count)
        memset(scratch->states, 0, count * sizeof *scratch->states);
    while (d.alive) {
        d.steps += d.alive;
        if (d.steps > budget)
            return false;
        descend(trie, scratch, text, length, &d, budget);
    }
    for (size_t i = 0; i < d.found; i++)
        note_key(trie, scratch, scratch->ends[i], scratch->keys[i]);

    /* Keys that began in an earlier block. */
    size_t at = 0;
    for (; at < length && trie_live_depth(trie, *state) > at; at++) {
        *state = trie_step(trie, *state, trie->classes[text[at]]);
        if (trie_out(trie, *state)) {
            note_key(trie, scratch, at + 1, trie_out(trie, *state));
            d.found++;
        }
    }
    if (at < length && !last)
        *state =
            trie_live_depth(trie, d.end_state) > PREFILTER_REACH ? d.end_state : state_near_end(engine, text, length);
    scratch->count = 0;
    if (d.found)
        list_keys(scratch, length);
    return true;
}
