/* Turns the filter's starts into events. All starts go down the trie together, a byte a round, so that their cache
 * misses overlap and no branch depends on which survive. */
#include "lib/engine.h"

enum { RUN_BYTES_A_STEP = 8 };

/* Keys found so far lie in work->ends and work->refs. */
struct descent {
    size_t alive, found, steps;
    uint32_t end_state; /* the deepest of the starts that are alive at the end of the block */
};

static void descend(const struct trie *trie, struct work *work, const uint8_t *text, size_t length, struct descent *d,
                    size_t budget) {
    const struct node *nodes = trie->nodes;
    uint32_t *restrict places = work->starts, *restrict states = work->states;
    uint32_t *restrict ends = work->ends, *restrict refs = work->refs;
    size_t alive = 0, found = d->found;
    for (size_t i = 0, count = d->alive; i < count; i++) {
        uint32_t at = places[i], state = states[i], child, out, survives;
        if (UNLIKELY(at == length)) {
            d->end_state = trie_hold(trie, state) > trie_hold(trie, d->end_state) ? state : d->end_state;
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
        places[alive] = ends[found] = at + 1;
        states[alive] = child;
        refs[found] = out;
        alive += survives;
        found += survives & (out != 0);
    }
    d->alive = alive;
    d->found = found;
}

/* Keeps the longest key for each end. */
static void note_key(const struct trie *trie, struct work *work, size_t end, uint32_t ref) {
    if ((work->marks[end / 64] >> end % 64 & 1) && trie->links[work->values[end]].length > trie->links[ref].length)
        return;
    work->values[end] = ref;
    work->marks[end / 64] |= (uint64_t)1 << end % 64;
}

/* Lists the noted keys by end, and clears the marks. */
static void list_keys(struct work *work, size_t length) {
    size_t count = 0;
    for (size_t first = 0, words = length / 64 + 1; first < words; first += 64) {
        uint64_t busy = 0;
        for (size_t i = MIN(words - first, 64); i-- > 0;)
            busy = 2 * busy + (work->marks[first + i] != 0);
        for (; busy; busy &= busy - 1) {
            size_t word = first + (size_t)__builtin_ctzll(busy);
            count = append_bits(work->ends, count, work->marks[word], 64 * word, 1);
            work->marks[word] = 0;
        }
    }
    for (size_t i = 0; i < count; i++)
        work->refs[i] = work->values[work->ends[i]];
    work->count = count;
}

/* The filter cannot see a key that the block ends within FILTER_REACH bytes of. */
static uint32_t state_near_end(const acm_set *set, const uint8_t *text, size_t length) {
    const struct trie *trie = &set->trie;
    size_t at = length;
    while (at > 0 && length - at < FILTER_REACH && trie->classes[text[at - 1]] != trie->foreign)
        at--;
    uint32_t state = 0;
    if (!set->table.cells) {
        for (; at < length; at++)
            state = trie_step(trie, state, trie->classes[text[at]]);
        return state;
    }
    for (; at < length; at++)
        state = set->table.cells[state + trie->classes[text[at]]];
    return table_node(&set->table, state);
}

bool confirm_starts(const acm_set *set, uint32_t *state, struct work *work, const uint8_t *text, size_t length,
                    size_t count, size_t budget, bool last) {
    const struct trie *trie = &set->trie;
    struct descent d = {.alive = count};
    if (count)
        memset(work->states, 0, count * sizeof *work->states);
    while (d.alive) {
        d.steps += d.alive;
        if (d.steps > budget)
            return false;
        descend(trie, work, text, length, &d, budget);
    }
    for (size_t i = 0; i < d.found; i++)
        note_key(trie, work, work->ends[i], work->refs[i]);

    /* Keys that began in an earlier block. */
    size_t at = 0;
    for (; at < length && trie_hold(trie, *state) > at; at++) {
        *state = trie_step(trie, *state, trie->classes[text[at]]);
        if (trie_out(trie, *state)) {
            note_key(trie, work, at + 1, trie_out(trie, *state));
            d.found++;
        }
    }
    if (at < length && !last)
        *state = trie_hold(trie, d.end_state) > FILTER_REACH ? d.end_state : state_near_end(set, text, length);
    work->count = 0;
    if (d.found)
        list_keys(work, length);
    return true;
}
