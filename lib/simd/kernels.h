/* The loops that have vector forms. Each exists in plain C; a CPU level replaces those that it does better. */
#ifndef LIB_SIMD_KERNELS_H
#define LIB_SIMD_KERNELS_H

#include "base/cpu.h"
#include "lib/automaton/trie.h"

enum {
    KERNEL_SPILL = 64, /* items that a kernel may write beyond those it returns */
    TEDDY_WIDTH = 5,
    TEDDY_BUCKETS = 8,
    GRAM_WORDS = 4,
    NEAR_STRIDE = 4, /* up to this, one load has a word of every gram in a vector; beyond it, each gram takes a load */
    TEXT_AHEAD = 4096, /* how far ahead the text is prefetched */
    MAX_LANES = 64,
    SHORTEST_LANE = 12,
};

/* Each bit of a table's byte stands for a bucket of keys. An offset passes if one bucket accepts all of the `width`
 * bytes there. A level uses whichever tables suit its shuffles; both accept a few more bytes than the keys have. */
struct teddy {
    uint8_t seven[TEDDY_WIDTH][128];                     /* by a byte's low seven bits */
    uint8_t low[TEDDY_WIDTH][16], high[TEDDY_WIDTH][16]; /* by its two halves */
    unsigned width;
    /* If every key has the same bytes, a level may just compare the bits of `byte_mask` with those. */
    bool single;
    uint8_t bytes[TEDDY_WIDTH], byte_mask;
};

/* A Bloom filter of grams, which is probed at every stride-th byte. A gram is read as words of four bytes, the last of
 * which may overlap the one before. */
struct grams {
    uint32_t *bloom;
    uint32_t mask; /* keeps the bytes of a gram that is less than a word, and clears the case bit if case is ignored */
    unsigned width, words, last_word, stride;
    unsigned shift; /* from a hash to its word; 10 or more, as the ten bits below choose two bits of the word */
};

static inline struct grams grams_of(unsigned width, unsigned stride, unsigned log2_words, bool fold_ascii) {
    uint32_t mask = (fold_ascii ? 0xDFDFDFDF : UINT32_MAX) >> 8 * (4 - MIN(width, 4));
    return (struct grams){NULL, mask, width, (width + 3) / 4, MAX(width, 4) - 4, stride, 32 - log2_words};
}

static const uint32_t gram_factors[GRAM_WORDS] = {0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35, 0x27D4EB2F};

ALWAYS_INLINE size_t gram_word_at(const struct grams *grams, size_t word, unsigned words) {
    return word + 1 < words || words == 1 ? 4 * word : grams->last_word;
}

/* It reads four bytes at least. */
ALWAYS_INLINE uint32_t gram_hash(const struct grams *grams, const uint8_t *text, unsigned words) {
    uint32_t hash = 0;
    for (size_t i = 0; i < words; i++)
        hash += (load32(text + gram_word_at(grams, i, words)) & grams->mask) * gram_factors[i];
    return hash;
}

/* The same, reading nothing beyond `length`. */
ALWAYS_INLINE uint32_t gram_hash_within(const struct grams *grams, const uint8_t *text, size_t at, size_t length,
                                        unsigned words) {
    if (words == 1 && UNLIKELY(at + 4 > length))
        return ((uint32_t)load_bytes(text + at, grams->width) & grams->mask) * gram_factors[0];
    return gram_hash(grams, text + at, words);
}

static inline void gram_add(const struct grams *grams, uint32_t hash) {
    hash >>= grams->shift - 10;
    grams->bloom[hash >> 10] |= 1U << (hash & 31) | 1U << (hash >> 5 & 31);
}

ALWAYS_INLINE uint32_t gram_passes(const struct grams *grams, uint32_t hash) {
    hash >>= grams->shift - 10;
    uint32_t word = grams->bloom[hash >> 10];
    return word >> (hash & 31) & word >> (hash >> 5 & 31) & 1;
}

/* Calls a loop with a constant as its last argument, so that each value gets its own compiled copy. */
#define WITH_GRAM_WORDS(loop, words, ...)  \
    ((words) == 1   ? loop(__VA_ARGS__, 1) \
     : (words) == 2 ? loop(__VA_ARGS__, 2) \
     : (words) == 3 ? loop(__VA_ARGS__, 3) \
                    : loop(__VA_ARGS__, 4))
#define WITH_NEAR_WORDS(loop, grams, ...)                        \
    ((grams)->stride > NEAR_STRIDE ? loop(grams, __VA_ARGS__, 0) \
                                   : WITH_GRAM_WORDS(loop, (grams)->words, grams, __VA_ARGS__))
#define WITH_TEDDY_WIDTH(loop, width, ...) \
    ((width) == 5 ? loop(__VA_ARGS__, 5) : WITH_GRAM_WORDS(loop, width, __VA_ARGS__))

/* Appends base + i for each bit i of `mask`. */
static inline size_t append_bits(uint32_t *to, size_t count, uint64_t mask, size_t base, unsigned scale) {
    for (; mask; mask &= mask - 1)
        to[count++] = (uint32_t)base + (uint32_t)__builtin_ctzll(mask) * scale;
    return count;
}

/* The same for masks that mostly have a bit or two: those are written whether they exist or not, to save a branch. */
ALWAYS_INLINE size_t append_few_bits(uint32_t *to, size_t count, uint64_t mask, size_t base) {
    const uint64_t stop = (uint64_t)1 << 63;
    uint64_t second = mask & (mask - 1), rest = second & (second - 1);
    to[count] = (uint32_t)base + (uint32_t)__builtin_ctzll(mask | stop);
    to[count + 1] = (uint32_t)base + (uint32_t)__builtin_ctzll(second | stop);
    return UNLIKELY(rest) ? append_bits(to, count + 2, rest, base, 1) : count + (mask != 0) + (second != 0);
}

/* kernels.grams in plain C, from the offset `at` on. Eight probes share a branch; a store for each, whose address hung
 * on the one before, would take twice as long. */
ALWAYS_INLINE size_t probe_grams(const struct grams *original, const uint8_t *text, size_t at, size_t length,
                                 uint32_t *offsets, unsigned words) {
    enum { GROUP = 8 };
    const struct grams grams = *original;
    const size_t stride = grams.stride, span = (GROUP - 1) * stride + MAX(grams.width, 4);
    size_t count = 0;
    for (; at + span <= length; at += GROUP * stride) {
        uint32_t hits = 0;
#pragma GCC unroll 8
        for (size_t i = GROUP; i-- > 0;)
            hits = 2 * hits + gram_passes(&grams, gram_hash(&grams, text + at + i * stride, words));
        count = append_bits(offsets, count, hits, at, grams.stride);
    }
    for (; at + grams.width <= length; at += stride)
        if (gram_passes(&grams, gram_hash_within(&grams, text, at, length, words)))
            offsets[count++] = (uint32_t)at;
    return count;
}

/* For hashing a gram within 16 bytes of a vector: the shuffle that puts its words side by side, and each one's factor.
 */
struct gram_layout {
    uint32_t shuffle[GRAM_WORDS], factors[GRAM_WORDS];
};

static inline struct gram_layout gram_layout_of(const struct grams *grams) {
    struct gram_layout layout;
    for (size_t i = 0; i < GRAM_WORDS; i++) {
        layout.shuffle[i] = 0x03020100 + 0x01010101 * (uint32_t)gram_word_at(grams, i, grams->words);
        layout.factors[i] = i < grams->words ? gram_factors[i] : 0;
    }
    return layout;
}

/* The bit of a fold map for a lead byte and the byte after it. */
static inline unsigned fold_map_bit(uint8_t lead, uint8_t next) {
    return (lead & 0x3FU) << 6 | (next & 0x3FU);
}

enum { DROPPED_BYTE = 0xFF };

/* What is left of 64 bytes. */
struct squeezed {
    uint64_t kept;
    size_t count;
};

/* Of 64 bytes, the spaces that follow a space, with only dropped bytes between. `*after_space` goes from group to
 * group. */
static inline uint64_t repeated_spaces(uint64_t spaces, uint64_t dropped, bool *after_space) {
    uint64_t next = spaces << 1 | *after_space;
    uint64_t following = next | (((next & dropped) + dropped) ^ dropped); /* the sum carries over each dropped run */
    *after_space = (spaces | (following & dropped)) >> 63;
    return spaces & following;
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

/* What the planner takes the prefilter's kernels to cost, in cycles. */
struct kernel_prices {
    float teddy_byte;            /* for a byte of text, and each of Teddy's */
    float near_probe, near_word; /* for a probe at up to NEAR_STRIDE, and more for each word of its gram */
    float far_probe, far_word;   /* the same at longer strides */
    bool teddy_by_halves;        /* which lets more through */
};

struct kernels {
    struct kernel_prices prices;

    /* Cuts most of the text, or none if it is short, into lanes. Walks the first from `state` and the others from the
     * root, and writes the `out` for each byte. */
    void (*walk)(const struct trie *trie, uint32_t state, const uint8_t *text, size_t length, uint32_t *outs,
                 struct lanes *lanes);

    /* Both list, in order, the offsets that pass and whose `width` bytes are all within the text. */
    size_t (*teddy)(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets);
    size_t (*grams)(const struct grams *grams, const uint8_t *text, size_t length, uint32_t *offsets);
    /* For each values[i] that has a bit of `mask`, appends i + 1 to `ends` and the value to `kept`. */
    size_t (*collect)(const uint32_t *values, size_t count, uint32_t mask, uint32_t *ends, uint32_t *kept);
    /* Bytes outside 0x80-0xBF; with `utf16`, those in 0xF0-0xF7 count twice. */
    size_t (*count_units)(const uint8_t *text, size_t length, bool utf16);
    /* Lists each i below length - 1 where text[i] is 0xC0 or more and `map` has the bit for it and text[i + 1]. */
    size_t (*find_folds)(const uint8_t *map, const uint8_t *text, size_t length, uint32_t *offsets);
    /* Copies the text with its ASCII looked up in `table`, if there is one, and DROPPED_BYTE made one less. True if a
     * byte changed, or with `spaces`, if two spaces are side by side. */
    bool (*translate)(const uint8_t *table, const uint8_t *text, size_t length, bool spaces, uint8_t *out);
    /* Copies the text without DROPPED_BYTE, and with `spaces`, without a space that would follow a space. A
     * DROPPED_BYTE before a continuation byte stays, or two stray bytes could meet and pass for a character. Returns
     * the length. It may read 64 bytes too many. */
    size_t (*squeeze)(const uint8_t *text, size_t length, bool spaces, bool *after_space, uint8_t *out,
                      struct squeezed *groups);
};

extern const struct kernels kernels_c;
/* Each loop that gathers has a form that does not, for processors where that is faster. */
struct kernels kernels_for(enum cpu_level level, bool gathers);
void kernels_use_avx2(struct kernels *kernels, bool gathers);
void kernels_use_avx512(struct kernels *kernels, bool gathers);
void kernels_use_neon(struct kernels *kernels);

#endif
