/* The loops that have vector forms. Each exists in plain C; a CPU level replaces those that it does better. */
#ifndef LIB_SIMD_KERNELS_H
#define LIB_SIMD_KERNELS_H

#include "base/cpu.h"
#include "lib/automaton/trie.h"

enum {
    STAGE_STEP = 192,  /* a whole number of vectors, for each stage at each stride */
    STAGE_SLACK = 96,  /* bytes that a stage may read beyond the positions it tests */
    KERNEL_SPILL = 64, /* items that a kernel may write beyond those it returns */
    TEDDY_WIDTH = 8,
    TEDDY_BUCKETS = 8,
    GRAM_WORDS = 4,
    GRAM_MAX_STRIDE = 4,
    MAX_LANES = 64,
    SHORTEST_LANE = 12,
};

/* Each bit stands for a bucket of keys. A position passes if one bucket accepts all of the `width` bytes there. The
 * vector tables accept more than `exact` does, never less. */
struct teddy {
    uint64_t exact[256];                                 /* byte i: the buckets that accept this value at offset i */
    uint8_t six[TEDDY_WIDTH][64];                        /* by the value's low six bits */
    uint8_t low[TEDDY_WIDTH][16], high[TEDDY_WIDTH][16]; /* by its two halves */
    unsigned width;                                      /* 3, 5 or 8 */
};

/* A Bloom filter of the q-grams at the first `stride` offsets of each key. It is probed at every stride-th byte. */
struct grams {
    uint32_t *bits;
    uint32_t masks[GRAM_WORDS]; /* keep q bytes, and clear the case bit if case is ignored */
    unsigned words, stride;
    unsigned shift; /* from a hash to its word; 10 or more, as the ten bits below choose two bits of the word */
};

static const uint32_t gram_factors[GRAM_WORDS] = {0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35, 0x27D4EB2F};

ALWAYS_INLINE uint32_t gram_hash(const struct grams *grams, const uint8_t *text, unsigned words) {
    uint32_t hash = 0;
    for (size_t i = 0; i < words; i++)
        hash += (load32(text + 4 * i) & grams->masks[i]) * gram_factors[i];
    return hash;
}

static inline uint32_t gram_bits(const struct grams *grams, uint32_t hash) {
    return 1U << (hash >> (grams->shift - 5) & 31) | 1U << (hash >> (grams->shift - 10) & 31);
}

/* Calls a loop with a constant as its last argument, so that each value gets its own compiled copy. */
#define WITH_TEDDY_WIDTH(loop, width, ...) \
    ((width) == 3 ? loop(__VA_ARGS__, 3) : (width) == 5 ? loop(__VA_ARGS__, 5) : loop(__VA_ARGS__, 8))
#define WITH_GRAM_WORDS(loop, words, ...)  \
    ((words) == 1   ? loop(__VA_ARGS__, 1) \
     : (words) == 2 ? loop(__VA_ARGS__, 2) \
     : (words) == 3 ? loop(__VA_ARGS__, 3) \
                    : loop(__VA_ARGS__, 4))

/* Appends base + i for each bit i of `mask`. */
static inline size_t append_bits(uint32_t *to, size_t count, uint64_t mask, size_t base, unsigned scale) {
    for (; mask; mask &= mask - 1)
        to[count++] = (uint32_t)base + (uint32_t)__builtin_ctzll(mask) * scale;
    return count;
}

/* The bit of a fold map for a lead byte and the byte after it. */
static inline unsigned fold_map_bit(uint8_t lead, uint8_t next) {
    return (lead & 0x3FU) << 6 | (next & 0x3FU);
}

/* Equal slices of a text, from its start, that are walked in step. */
struct lanes {
    size_t count, lane_length;
    uint32_t states[MAX_LANES]; /* at the end of each */
};

/* Walks one lane by itself, from `*at`, for as long as it is in a tail or before one. */
static inline void walk_tail(const struct trie *trie, uint32_t *state, uint32_t *at, uint32_t end, const uint8_t *text,
                             uint32_t *outs) {
    uint32_t now = *state, offset = *at;
    while (offset < end && ((now & TRIE_TAIL) || (trie->nodes[now].base & TRIE_TAIL))) {
        now = trie_step(trie, now, trie->classes[text[offset]]);
        outs[offset++] = trie_out(trie, now);
        size_t run = trie_run(trie, now, text + offset, end - offset);
        memset(outs + offset, 0, run * sizeof *outs);
        now += run;
        offset += run;
    }
    *state = now;
    *at = offset;
}

struct kernels {
    /* Cuts most of the text, or none if it is short, into lanes. Walks the first from `state` and the others from the
     * root, and writes the `out` for each byte. */
    void (*walk)(const struct trie *trie, uint32_t state, const uint8_t *text, size_t length, uint32_t *outs,
                 struct lanes *lanes);

    /* Both stages list, in order, where in [0, length) a key may start; an offset from `grams` stands for `stride`
     * starts. They may list offsets up to the next multiple of 64 too. */
    size_t (*teddy)(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets);
    size_t (*grams)(const struct grams *grams, const uint8_t *text, size_t length, uint32_t *offsets);
    /* For each values[i] that has a bit of `mask`, appends i + 1 to `ends` and the value to `kept`. */
    size_t (*collect)(const uint32_t *values, size_t count, uint32_t mask, uint32_t *ends, uint32_t *kept);
    /* Bytes outside 0x80-0xBF; with `utf16`, those in 0xF0-0xF7 count twice. */
    size_t (*count_units)(const uint8_t *text, size_t length, bool utf16);
    /* Lists each i below length - 1 where text[i] is 0xC0 or more and `map` has the bit for it and text[i + 1]. */
    size_t (*find_folds)(const uint8_t *map, const uint8_t *text, size_t length, uint32_t *offsets);
};

extern const struct kernels kernels_c;
struct kernels kernels_for(enum cpu_level level);
void kernels_use_avx2(struct kernels *kernels);
void kernels_use_avx512(struct kernels *kernels);

#endif
