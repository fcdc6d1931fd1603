#include "lib/search/walk_cached.h"

enum {
    LANES = 8,
    LOG2_SLOTS = 11,
    BYTES_A_MISS = 16, /* beyond the first few hundred misses, a text must repeat this much for the cache to pay */
    FREE_MISSES = 400,
};

struct transition {
    uint64_t from; /* the state and the byte, plus one; 0 in a vacant slot */
    uint32_t to;
    key_id out;
};

bool walk_cached(const struct trie *trie, uint32_t state, const uint8_t *text, size_t length, key_id *restrict outs,
                 struct lanes *lanes) {
    struct transition cache[1 << LOG2_SLOTS] = {0};
    const size_t lane_length = length / LANES;
    uint32_t states[LANES] = {state};
    size_t misses = 0;
    for (size_t i = 0; i < lane_length; i++) {
#pragma GCC unroll 8
        for (size_t lane = 0, at = i; lane < LANES; lane++, at += lane_length) {
            uint64_t from = ((uint64_t)states[lane] << 8) + text[at] + 1;
            struct transition *known = &cache[from * 0x9E3779B97F4A7C15 >> (64 - LOG2_SLOTS)];
            if (UNLIKELY(known->from != from)) {
                if (++misses > FREE_MISSES + i * LANES / BYTES_A_MISS)
                    return false;
                uint32_t to = trie_step(trie, states[lane], trie->classes[text[at]]);
                *known = (struct transition){from, to, trie_out(trie, to)};
            }
            states[lane] = known->to;
            outs[at] = known->out;
        }
    }
    lanes->count = LANES;
    lanes->lane_length = lane_length;
    memcpy(lanes->states, states, sizeof states);
    return true;
}
