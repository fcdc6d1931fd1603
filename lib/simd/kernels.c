#include "lib/simd/kernels.h"

struct lane {
    uint32_t state, at, end, number;
};

/* One move along an edge or a failure link, with no branch on which it is. */
ALWAYS_INLINE void move(const struct trie *trie, const struct node *nodes, uint32_t other_class, struct lane *lane,
                        const uint8_t *text, uint32_t *restrict outs) {
    uint32_t state = lane->state, at = lane->at, symbol = trie->classes[text[at]];
    if (UNLIKELY((state & TRIE_TAIL) || (nodes[state].base & TRIE_TAIL))) {
        walk_tail(trie, &lane->state, &lane->at, lane->end, text, outs);
        return;
    }
    uint32_t child = nodes[state].base + symbol;
    uint32_t found = -(uint32_t)(nodes[child].check == symbol);
    uint32_t restart = (state == 0) | (symbol == other_class);
    outs[at] = nodes[child].out & found;
    lane->state = (child & found) | (nodes[state].fail & ~found & (restart - 1));
    lane->at = at + ((found & 1) | restart);
}

static void walk_c(const struct trie *trie, uint32_t state, const uint8_t *text, size_t length, uint32_t *outs,
                   struct lanes *lanes) {
    enum { LANES = 16 };
    const struct node *nodes = trie->nodes;
    const uint32_t other_class = trie->other_class, lane_length = (uint32_t)length / LANES;
    lanes->lane_length = lane_length;
    lanes->count = lane_length >= SHORTEST_LANE ? LANES : 0;
    struct lane walking[LANES], *last = walking + lanes->count;
    for (uint32_t i = 0; i < lanes->count; i++)
        walking[i] = (struct lane){i ? 0 : state, i * lane_length, (i + 1) * lane_length, i};
    for (size_t ahead = length; last > walking; ahead += LANES) {
        __builtin_prefetch(text + ahead);
        for (struct lane *lane = walking; lane < last; lane++) {
            move(trie, nodes, other_class, lane, text, outs);
            if (UNLIKELY(lane->at == lane->end)) {
                lanes->states[lane->number] = lane->state;
                *lane = *--last;
            }
        }
    }
}

static size_t teddy_c(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets) {
    size_t count = 0;
    for (size_t at = 0; at + teddy->width <= length; at++) {
        unsigned buckets = teddy->seven[0][text[at] & 127];
        for (size_t i = 1; buckets && i < teddy->width; i++)
            buckets &= teddy->seven[i][text[at + i] & 127];
        if (buckets)
            offsets[count++] = (uint32_t)at;
    }
    return count;
}

static size_t grams_c(const struct grams *grams, const uint8_t *text, size_t length, uint32_t *offsets) {
    return WITH_GRAM_WORDS(probe_grams, grams->words, grams, text, 0, length, offsets);
}

static size_t collect_c(const uint32_t *values, size_t count, uint32_t mask, uint32_t *ends, uint32_t *kept) {
    size_t found = 0;
    for (size_t at = 0; at < count;) {
        size_t end = MIN(at + 16, count);
        uint32_t any = mask;
        if (end - at == 16) {
            any = 0;
            for (size_t i = 0; i < 16; i++)
                any |= values[at + i];
        }
        for (at = any & mask ? at : end; at < end; at++) {
            ends[found] = (uint32_t)at + 1;
            kept[found] = values[at];
            found += (values[at] & mask) != 0;
        }
    }
    return found;
}

static size_t count_units_c(const uint8_t *text, size_t length, bool utf16) {
    const uint64_t ones = 0x0101010101010101;
    size_t units = 0, at = 0;
    for (; at + 8 <= length; at += 8) {
        uint64_t word = load64(text + at);
        uint64_t each = (~word >> 7 | word >> 6) & ones;
        if (utf16)
            each += (word & word << 1 & word << 2 & word << 3 & ~word << 4) >> 7 & ones;
        units += each * ones >> 56;
    }
    for (; at < length; at++)
        units += ((text[at] & 0xC0) != 0x80) + (utf16 && (text[at] & 0xF8) == 0xF0);
    return units;
}

static size_t find_folds_c(const uint8_t *map, const uint8_t *text, size_t length, uint32_t *offsets) {
    size_t count = 0;
    for (size_t at = 0; at + 1 < length;) {
        if (at + 8 <= length && !(load64(text + at) & 0x8080808080808080)) {
            at += 8;
            continue;
        }
        for (size_t end = MIN(at + 32, length - 1); at < end; at++) {
            unsigned bit = fold_map_bit(text[at], text[at + 1]);
            offsets[count] = (uint32_t)at;
            count += (text[at] >= 0xC0) & (map[bit / 8] >> bit % 8);
        }
    }
    return count;
}

static bool translate_c(const uint8_t *table, const uint8_t *restrict text, size_t length, bool spaces,
                        uint8_t *restrict out) {
    uint8_t changed = 0;
    for (size_t at = 0; at < length; at++)
        out[at] = MIN(text[at], DROPPED_BYTE - 1);
    for (size_t at = 0; table && at < length; at++) {
        uint8_t looked_up = table[text[at] & 0x7F];
        out[at] = text[at] < 0x80 ? looked_up : out[at];
    }
    for (size_t at = 0; at < length; at++)
        changed |= out[at] ^ text[at];
    for (size_t at = 1; spaces && at < length; at++)
        changed |= (text[at] == ' ') & (text[at - 1] == ' ');
    return changed;
}

static size_t squeeze_c(const uint8_t *text, size_t length, bool spaces, bool *after_space, uint8_t *out,
                        struct squeezed *groups) {
    size_t written = 0;
    bool after = *after_space;
    for (size_t start = 0; start < length; start += 64) {
        size_t before = written;
        uint64_t kept = 0;
        for (size_t i = 0; i < MIN(length - start, 64); i++) {
            uint8_t byte = text[start + i];
            bool space = spaces & (byte == ' '),
                 dropped = (byte == DROPPED_BYTE) & !(start + i + 1 < length && (text[start + i + 1] & 0xC0) == 0x80),
                 keep = !dropped & !(space & after);
            after = space | (after & dropped);
            out[written] = byte;
            written += keep;
            kept |= (uint64_t)keep << i;
        }
        *groups++ = (struct squeezed){kept, written - before};
    }
    *after_space = after;
    return written;
}

const struct kernels kernels_c = {{1, 2.2F, 0.6F, 2.2F, 0.6F, false},
                                  walk_c,
                                  teddy_c,
                                  grams_c,
                                  collect_c,
                                  count_units_c,
                                  find_folds_c,
                                  translate_c,
                                  squeeze_c};

struct kernels kernels_for(enum cpu_level level, bool gathers) {
    struct kernels kernels = kernels_c;
#ifdef __x86_64__
    if (cpu_level_includes(level, CPU_AVX2))
        kernels_use_avx2(&kernels, gathers);
    if (cpu_level_includes(level, CPU_AVX512))
        kernels_use_avx512(&kernels, gathers);
#elif defined(__AARCH64EL__)
    (void)gathers;
    if (cpu_level_includes(level, CPU_NEON))
        kernels_use_neon(&kernels);
#else
    (void)level, (void)gathers;
#endif
    return kernels;
}
