#include <immintrin.h>

#include "lib/simd/kernels.h"

static __m256i load(const void *from) {
    return _mm256_loadu_si256(from);
}

static __m256i twice(const void *sixteen_bytes) {
    return _mm256_broadcastsi128_si256(_mm_loadu_si128(sixteen_bytes));
}

/* A gather merges into its target. The mask is hidden from the compiler, or it would drop the zeroing, and each gather
 * would wait for the one before. */
static __m256i gather(const uint32_t *words, __m256i index) {
    __m256i every = _mm256_set1_epi32(-1);
    __asm__("" : "+x"(every));
    return _mm256_mask_i32gather_epi32(_mm256_setzero_si256(), (const int *)words, index, every, 4);
}

static uint32_t top_bits(__m256i bytes) {
    return (uint32_t)_mm256_movemask_epi8(bytes);
}

ALWAYS_INLINE size_t teddy_loop(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets,
                                unsigned width) {
    const __m256i half = _mm256_set1_epi8(0x0F);
    size_t count = 0;
    for (size_t at = 0; at < length; at += 32) {
        __m256i buckets = _mm256_set1_epi8(-1);
        __builtin_prefetch(text + at + 2048);
#pragma GCC unroll 8
        for (unsigned i = 0; i < width; i++) {
            __m256i bytes = load(text + at + i);
            buckets &= _mm256_shuffle_epi8(twice(teddy->low[i]), bytes & half) &
                       _mm256_shuffle_epi8(twice(teddy->high[i]), _mm256_srli_epi16(bytes, 4) & half);
        }
        count = append_bits(offsets, count, ~top_bits(_mm256_cmpeq_epi8(buckets, _mm256_setzero_si256())), at, 1);
    }
    return count;
}

static size_t teddy_avx2(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets) {
    return WITH_TEDDY_WIDTH(teddy_loop, teddy->width, teddy, text, length, offsets);
}

/* For each four-bit mask, the offsets of its bits. */
static const uint8_t bit_indexes[16][4] = {{0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
                                           {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};

/* A permutation that moves the lanes in an eight-bit mask to the front. */
static __m256i packing(unsigned mask) {
    uint64_t low = load32(bit_indexes[mask & 15]), high = load32(bit_indexes[mask >> 4]) + 0x04040404;
    return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((long long)(low | high << 8 * __builtin_popcount(mask & 15))));
}

ALWAYS_INLINE size_t grams_loop(const struct grams *filter, const uint8_t *text, size_t length, uint32_t *offsets,
                                unsigned words) {
    const struct grams grams = *filter;
    const size_t stride = grams.stride;
    const __m256i lanes = _mm256_setr_epi32(0, 1, 2, 3, 0, 1, 2, 3), one = _mm256_set1_epi32(1);
    const __m256i spread = _mm256_add_epi32(_mm256_mullo_epi32(lanes, _mm256_set1_epi32((int)stride * 0x01010101)),
                                            _mm256_set1_epi32(0x03020100));
    const __m256i shift = _mm256_set1_epi32((int)grams.shift - 10), five_bits = _mm256_set1_epi32(31);
    __m256i starts = _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32((int)stride));
    size_t count = 0;
    text += stride - 1;
    for (size_t at = 0; at < length; at += 8 * stride) {
        __m256i hash = _mm256_setzero_si256();
        __builtin_prefetch(text + at + 2048);
#pragma GCC unroll 4
        for (size_t i = 0; i < words; i++) {
            const uint8_t *from = text + at + 4 * i;
            __m256i gram =
                _mm256_shuffle_epi8(_mm256_loadu2_m128i((const void *)(from + 4 * stride), (const void *)from), spread);
            hash = _mm256_add_epi32(hash, _mm256_mullo_epi32(gram & _mm256_set1_epi32((int)grams.masks[i]),
                                                             _mm256_set1_epi32((int)gram_factors[i])));
        }
        hash = _mm256_srlv_epi32(hash, shift);
        __m256i word = gather(grams.bits, _mm256_srli_epi32(hash, 10));
        __m256i hit = _mm256_srlv_epi32(word, hash & five_bits) &
                      _mm256_srlv_epi32(word, _mm256_srli_epi32(hash, 5) & five_bits) & one;
        unsigned mask = (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_slli_epi32(hit, 31)));
        _mm256_storeu_si256((void *)(offsets + count), _mm256_permutevar8x32_epi32(starts, packing(mask)));
        count += (size_t)__builtin_popcount(mask);
        starts = _mm256_add_epi32(starts, _mm256_set1_epi32(8 * (int)stride));
    }
    return count;
}

static size_t grams_avx2(const struct grams *grams, const uint8_t *text, size_t length, uint32_t *offsets) {
    return WITH_GRAM_WORDS(grams_loop, grams->words, grams, text, length, offsets);
}

static size_t collect_avx2(const uint32_t *values, size_t count, uint32_t mask, uint32_t *ends, uint32_t *kept) {
    __m256i offsets = _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8);
    size_t found = 0, at = 0;
    for (; at + 8 <= count; at += 8) {
        __m256i some = load(values + at);
        __m256i without = _mm256_cmpeq_epi32(some & _mm256_set1_epi32((int)mask), _mm256_setzero_si256());
        unsigned with = 0xFF ^ (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(without));
        __m256i order = packing(with);
        _mm256_storeu_si256((void *)(ends + found), _mm256_permutevar8x32_epi32(offsets, order));
        _mm256_storeu_si256((void *)(kept + found), _mm256_permutevar8x32_epi32(some, order));
        found += (size_t)__builtin_popcount(with);
        offsets = _mm256_add_epi32(offsets, _mm256_set1_epi32(8));
    }
    for (size_t rest = kernels_c.collect(values + at, count - at, mask, ends + found, kept + found); rest; rest--)
        ends[found++] += (uint32_t)at;
    return found;
}

static size_t count_units_avx2(const uint8_t *text, size_t length, bool utf16) {
    size_t units = 0, at = 0;
    for (; at + 32 <= length; at += 32) {
        __m256i bytes = load(text + at);
        units += (size_t)__builtin_popcount(top_bits(_mm256_cmpgt_epi8(bytes, _mm256_set1_epi8((char)0xBF))));
        if (utf16)
            units += (size_t)__builtin_popcount(
                top_bits(_mm256_cmpeq_epi8(bytes & _mm256_set1_epi8((char)0xF8), _mm256_set1_epi8((char)0xF0))));
    }
    return units + kernels_c.count_units(text + at, length - at, utf16);
}

/* A text uses few distinct lead bytes in a row, so each one present gets a pass with its own eight bytes of the map. */
static size_t find_folds_avx2(const uint8_t *map, const uint8_t *text, size_t length, uint32_t *offsets) {
    const __m256i seven = _mm256_set1_epi8(7), powers = _mm256_set1_epi64x((long long)0x8040201008040201);
    size_t count = 0, at = 0;
    for (; at + 33 <= length; at += 32) {
        __m256i bytes = load(text + at), next = load(text + at + 1);
        uint32_t leads = top_bits(bytes & _mm256_add_epi8(bytes, bytes)), found = 0;
        if (!leads)
            continue;
        __m256i column = _mm256_srli_epi16(next, 3) & seven, bit = _mm256_shuffle_epi8(powers, next & seven);
        while (leads) {
            uint8_t lead = text[at + (size_t)__builtin_ctz(leads)];
            uint32_t same = top_bits(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8((char)lead)));
            __m256i row = _mm256_set1_epi64x((long long)load64(map + fold_map_bit(lead, 0) / 8));
            found |= same & top_bits(_mm256_cmpeq_epi8(_mm256_shuffle_epi8(row, column) & bit, bit));
            leads &= ~same;
        }
        count = append_bits(offsets, count, found, at, 1);
    }
    for (size_t rest = kernels_c.find_folds(map, text + at, length - at, offsets + count); rest; rest--)
        offsets[count++] += (uint32_t)at;
    return count;
}

void kernels_use_avx2(struct kernels *kernels) {
    *kernels = (struct kernels){kernels->walk, teddy_avx2, grams_avx2, collect_avx2, count_units_avx2, find_folds_avx2};
}
