#include <arm_neon.h>

#include "lib/simd/kernels.h"

/* NEON has no instruction that takes a bit from each byte. This takes four, from bytes that are all ones or zeros. */
static uint64_t nibbles(uint8x16_t flags) {
    return vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16(vreinterpretq_u16_u8(flags), 4)), 0);
}

/* Appends base + i for each nibble i of `mask` that is set. */
static size_t append_nibbles(uint32_t *to, size_t count, uint64_t mask, size_t base) {
    for (mask &= 0x1111111111111111; mask; mask &= mask - 1)
        to[count++] = (uint32_t)base + (uint32_t)__builtin_ctzll(mask) / 4;
    return count;
}

static bool any(uint8x16_t bytes) {
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpmaxq_u8(bytes, bytes)), 0) != 0;
}

/* Byte i has bit i % 8. */
static uint8x16_t powers_of_two(void) {
    return vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201));
}

/* A bit for each of 64 bytes that is not zero. */
static uint64_t nonzero_bits(uint8x16_t a, uint8x16_t b, uint8x16_t c, uint8x16_t d) {
    const uint8x16_t bit = powers_of_two();
    uint8x16_t fours = vpaddq_u8(vpaddq_u8(vtstq_u8(a, a) & bit, vtstq_u8(b, b) & bit),
                                 vpaddq_u8(vtstq_u8(c, c) & bit, vtstq_u8(d, d) & bit));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)), 0);
}

/* For a `single` string, its bytes and the bits of them that count; otherwise the tables for a byte's two halves. */
struct teddy_vectors {
    uint8x16_t low[TEDDY_WIDTH], high[TEDDY_WIDTH];
};

/* A byte that is not zero for each of 16 offsets that passes. */
ALWAYS_INLINE uint8x16_t teddy_buckets(const struct teddy_vectors *t, const uint8_t *text, bool single,
                                       unsigned width) {
    uint8x16_t buckets = vdupq_n_u8(0xFF);
#pragma GCC unroll 8
    for (unsigned i = 0; i < width; i++) {
        uint8x16_t bytes = vld1q_u8(text + i);
        if (single)
            buckets &= vceqq_u8(bytes & t->high[i], t->low[i]);
        else
            buckets &= vqtbl1q_u8(t->low[i], bytes & vdupq_n_u8(0x0F)) & vqtbl1q_u8(t->high[i], bytes >> 4);
    }
    return buckets;
}

ALWAYS_INLINE size_t teddy_loop(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets,
                                bool single, unsigned width) {
    struct teddy_vectors t;
#pragma GCC unroll 8
    for (unsigned i = 0; i < width; i++) {
        t.low[i] = single ? vdupq_n_u8(teddy->bytes[i]) : vld1q_u8(teddy->low[i]);
        t.high[i] = single ? vdupq_n_u8(teddy->byte_mask) : vld1q_u8(teddy->high[i]);
    }
    size_t count = 0, at = 0, end = length - width + 1;
    for (; at + 64 <= end; at += 64) {
        uint8x16_t a = teddy_buckets(&t, text + at, single, width);
        uint8x16_t b = teddy_buckets(&t, text + at + 16, single, width);
        uint8x16_t c = teddy_buckets(&t, text + at + 32, single, width);
        uint8x16_t d = teddy_buckets(&t, text + at + 48, single, width);
        __builtin_prefetch(text + at + TEXT_AHEAD);
        if (any(a | b | c | d))
            count = append_few_bits(offsets, count, nonzero_bits(a, b, c, d), at);
    }
    /* The last vector overlaps the one before. */
    for (; at < end; at += 16) {
        size_t from = MIN(at, end - 16);
        uint8x16_t buckets = teddy_buckets(&t, text + from, single, width);
        count = append_nibbles(offsets, count, nibbles(vtstq_u8(buckets, buckets)) >> 4 * (at - from), at);
    }
    return count;
}

static size_t teddy_neon(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets) {
    if (length < 16 + teddy->width)
        return kernels_c.teddy(teddy, text, length, offsets);
    return teddy->single ? WITH_TEDDY_WIDTH(teddy_loop, teddy->width, teddy, text, length, offsets, true)
                         : WITH_TEDDY_WIDTH(teddy_loop, teddy->width, teddy, text, length, offsets, false);
}

/* Four words, whose bytes `shuffle` picks from the 16 at `from`. */
static uint32x4_t pick_words(const void *from, uint32x4_t shuffle) {
    return vreinterpretq_u32_u8(vqtbl1q_u8(vld1q_u8(from), vreinterpretq_u8_u32(shuffle)));
}

/* The hashes of four grams, a word of all of them at a time. */
ALWAYS_INLINE uint32x4_t hash_near(const struct grams *grams, const uint8_t *text, unsigned words) {
    const uint32x4_t spread = (uint32x4_t){0, 1, 2, 3} * (grams->stride * 0x01010101) + 0x03020100;
    uint32x4_t hash = vdupq_n_u32(0);
#pragma GCC unroll 4
    for (size_t i = 0; i < words; i++)
        hash += (pick_words(text + gram_word_at(grams, i, words), spread) & grams->mask) * gram_factors[i];
    return hash;
}

/* The same, a whole gram at a time. */
ALWAYS_INLINE uint32x4_t hash_far(const struct grams *grams, const struct gram_layout *layout, const uint8_t *text) {
    uint32x4_t terms[4];
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        terms[i] = (pick_words(text + i * grams->stride, vld1q_u32(layout->shuffle)) & grams->mask) *
                   vld1q_u32(layout->factors);
    return vpaddq_u32(vpaddq_u32(terms[0], terms[1]), vpaddq_u32(terms[2], terms[3]));
}

/* The words at four indexes. There is no gather, and the indexes leave the vector in pairs, as each move is slow. */
ALWAYS_INLINE uint32x4_t load_each(const uint32_t *words, uint32x4_t indexes) {
    uint64x2_t pairs = vreinterpretq_u64_u32(indexes);
    uint64_t low = vgetq_lane_u64(pairs, 0), high = vgetq_lane_u64(pairs, 1);
    return (uint32x4_t){words[(uint32_t)low], words[low >> 32], words[(uint32_t)high], words[high >> 32]};
}

/* The low bit of each lane is gram_passes for one of four grams. `words` is 0 beyond NEAR_STRIDE. */
ALWAYS_INLINE uint16x4_t probe_four(const struct grams *grams, const struct gram_layout *layout, const uint8_t *text,
                                    unsigned words) {
    __builtin_prefetch(text + TEXT_AHEAD);
    uint32x4_t hash = (words ? hash_near(grams, text, words) : hash_far(grams, layout, text)) >> (grams->shift - 10);
    uint32x4_t word = load_each(grams->bloom, hash >> 10);
    return vmovn_u32(word >> (hash & 31) & word >> (hash >> 5 & 31));
}

ALWAYS_INLINE size_t grams_loop(const struct grams *original, const uint8_t *text, size_t length, uint32_t *offsets,
                                unsigned words) {
    const struct grams grams = *original;
    const struct gram_layout layout = gram_layout_of(&grams);
    const size_t stride = grams.stride, span = (words ? 4 * stride + grams.last_word : 7 * stride) + 16;
    size_t count = 0, at = 0;
    for (; at + span <= length; at += 8 * stride) {
        uint8x8_t passes = vmovn_u16(vcombine_u16(probe_four(&grams, &layout, text + at, words),
                                                  probe_four(&grams, &layout, text + at + 4 * stride, words)));
        for (uint64_t hits = vget_lane_u64(vreinterpret_u64_u8(passes), 0) & 0x0101010101010101; hits; hits &= hits - 1)
            offsets[count++] = (uint32_t)(at + (size_t)__builtin_ctzll(hits) / 8 * stride);
    }
    return count + WITH_GRAM_WORDS(probe_grams, words ? words : grams.words, &grams, text, at, length, offsets + count);
}

static size_t grams_neon(const struct grams *grams, const uint8_t *text, size_t length, uint32_t *offsets) {
    return WITH_NEAR_WORDS(grams_loop, grams, text, length, offsets);
}

/* For each four-bit mask, the indexes of its bits. */
static const uint32_t bit_indexes[16][4] = {{0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
                                            {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};

/* kernels.collect for the four values from `at` on. */
ALWAYS_INLINE size_t collect_four(const uint32_t *values, size_t at, uint32_t mask, uint32_t *ends, uint32_t *kept) {
    /* One sum gives both a bit for each value that is kept and, above those, how many they are. */
    const uint32x4_t weights = {0x11, 0x12, 0x14, 0x18};
    uint32_t sum = vaddvq_u32(vtstq_u32(vld1q_u32(values + at), vdupq_n_u32(mask)) & weights);
    uint32x4_t indexes = vld1q_u32(bit_indexes[sum & 15]);
    vst1q_u32(ends, indexes + ((uint32_t)at + 1));
    vst1q_u32(kept, pick_words(values + at, indexes * 0x04040404 + 0x03020100));
    return sum >> 4;
}

static size_t collect_neon(const uint32_t *values, size_t count, uint32_t mask, uint32_t *ends, uint32_t *kept) {
    size_t found = 0, at = 0;
    for (; at + 16 <= count; at += 16) {
        const uint32_t *from = values + at;
        uint32x4_t merged = vld1q_u32(from) | vld1q_u32(from + 4) | vld1q_u32(from + 8) | vld1q_u32(from + 12);
        if (!any(vreinterpretq_u8_u32(merged & mask)))
            continue;
#pragma GCC unroll 4
        for (size_t i = 0; i < 16; i += 4)
            found += collect_four(values, at + i, mask, ends + found, kept + found);
    }
    for (size_t rest = kernels_c.collect(values + at, count - at, mask, ends + found, kept + found); rest; rest--)
        ends[found++] += (uint32_t)at;
    return found;
}

static size_t count_units_neon(const uint8_t *text, size_t length, bool utf16) {
    enum { RUN = 127 * 16 }; /* a byte counts twice at most, so the eight-bit sums of a run cannot overflow */
    size_t units = 0, at = 0;
    while (at + 16 <= length) {
        uint8x16_t sums = vdupq_n_u8(0);
        /* A comparison that holds gives -1. */
        for (size_t end = MIN(at + RUN, length); at + 16 <= end; at += 16) {
            uint8x16_t bytes = vld1q_u8(text + at);
            sums -= vcgeq_s8(vreinterpretq_s8_u8(bytes), vdupq_n_s8((int8_t)0xC0));
            if (utf16)
                sums -= vceqq_u8(bytes & vdupq_n_u8(0xF8), vdupq_n_u8(0xF0));
        }
        units += vaddlvq_u8(sums);
    }
    return units + kernels_c.count_units(text + at, length - at, utf16);
}

/* A text uses few distinct lead bytes in a row, so each one present gets a pass with its own eight bytes of the map. */
static size_t find_folds_neon(const uint8_t *map, const uint8_t *text, size_t length, uint32_t *offsets) {
    size_t count = 0, at = 0;
    for (; at + 17 <= length; at += 16) {
        uint8x16_t bytes = vld1q_u8(text + at), next = vld1q_u8(text + at + 1);
        uint64_t leads = nibbles(vcgeq_u8(bytes, vdupq_n_u8(0xC0))), found = 0;
        if (!leads)
            continue;
        uint8x16_t column = next >> 3 & 7, bit = vqtbl1q_u8(powers_of_two(), next & 7);
        while (leads) {
            uint8_t lead = text[at + (size_t)__builtin_ctzll(leads) / 4];
            uint64_t same = nibbles(vceqq_u8(bytes, vdupq_n_u8(lead)));
            uint8x16_t row = vreinterpretq_u8_u64(vdupq_n_u64(load64(map + fold_map_bit(lead, 0) / 8)));
            found |= same & nibbles(vtstq_u8(vqtbl1q_u8(row, column), bit));
            leads &= ~same;
        }
        count = append_nibbles(offsets, count, found, at);
    }
    for (size_t rest = kernels_c.find_folds(map, text + at, length - at, offsets + count); rest; rest--)
        offsets[count++] += (uint32_t)at;
    return count;
}

/* The prices are not measured. They count each loop's vector instructions, at two a cycle as on Neoverse N1. */
void kernels_use_neon(struct kernels *kernels) {
    kernels->prices = (struct kernel_prices){.teddy_byte = 0.19F,
                                             .near_probe = 2,
                                             .near_word = 0.4F,
                                             .far_probe = 3.9F,
                                             .far_word = 0,
                                             .teddy_by_halves = true};
    kernels->teddy = teddy_neon;
    kernels->grams = grams_neon;
    kernels->collect = collect_neon;
    kernels->count_units = count_units_neon;
    kernels->find_folds = find_folds_neon;
}
