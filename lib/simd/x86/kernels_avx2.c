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

/* For a `single` string, its bytes and the bits of them that count; otherwise the tables for a byte's two halves. */
struct teddy_vectors {
    __m256i low[TEDDY_WIDTH], high[TEDDY_WIDTH];
};

ALWAYS_INLINE __m256i by_halves(__m256i low, __m256i high, __m256i bytes) {
    const __m256i half = _mm256_set1_epi8(0x0F);
    return _mm256_shuffle_epi8(low, bytes & half) & _mm256_shuffle_epi8(high, _mm256_srli_epi16(bytes, 4) & half);
}

/* A byte that is not zero for each of 32 offsets that passes. */
ALWAYS_INLINE __m256i teddy_buckets(const struct teddy_vectors *t, const uint8_t *text, bool single, unsigned width) {
    __m256i buckets = _mm256_set1_epi8(-1);
#pragma GCC unroll 8
    for (unsigned i = 0; i < width; i++) {
        __m256i bytes = load(text + i);
        if (single)
            buckets &= _mm256_cmpeq_epi8(bytes & t->high[i], t->low[i]);
        else
            buckets &= by_halves(t->low[i], t->high[i], bytes);
    }
    return buckets;
}

static uint64_t nonzero_bits(__m256i bytes) {
    return (uint32_t)~top_bits(_mm256_cmpeq_epi8(bytes, _mm256_setzero_si256()));
}

ALWAYS_INLINE size_t teddy_loop(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets,
                                bool single, unsigned width) {
    struct teddy_vectors t;
    for (unsigned i = 0; i < width; i++) {
        t.low[i] = single ? _mm256_set1_epi8((char)teddy->bytes[i]) : twice(teddy->low[i]);
        t.high[i] = single ? _mm256_set1_epi8((char)teddy->byte_mask) : twice(teddy->high[i]);
    }
    size_t count = 0, at = 0, end = length - width + 1;
    for (; at + 128 <= end; at += 128) {
        __m256i a = teddy_buckets(&t, text + at, single, width), b = teddy_buckets(&t, text + at + 32, single, width);
        __m256i c = teddy_buckets(&t, text + at + 64, single, width),
                d = teddy_buckets(&t, text + at + 96, single, width);
        __builtin_prefetch(text + at + TEXT_AHEAD);
        __builtin_prefetch(text + at + TEXT_AHEAD + 64);
        if (!nonzero_bits(a | b | c | d))
            continue;
        count = append_few_bits(offsets, count, nonzero_bits(a) | nonzero_bits(b) << 32, at);
        count = append_few_bits(offsets, count, nonzero_bits(c) | nonzero_bits(d) << 32, at + 64);
    }
    /* The last vector overlaps the one before. */
    for (; at < end; at += 32) {
        size_t from = MIN(at, end - 32);
        count = append_bits(offsets, count, nonzero_bits(teddy_buckets(&t, text + from, single, width)) >> (at - from),
                            at, 1);
    }
    return count;
}

static size_t teddy_avx2(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets) {
    if (length < 32 + teddy->width)
        return kernels_c.teddy(teddy, text, length, offsets);
    return teddy->single ? WITH_TEDDY_WIDTH(teddy_loop, teddy->width, teddy, text, length, offsets, true)
                         : WITH_TEDDY_WIDTH(teddy_loop, teddy->width, teddy, text, length, offsets, false);
}

/* For each four-bit mask, the offsets of its bits. */
static const uint8_t bit_indexes[16][4] = {{0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
                                           {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};

/* The indexes of the bits of an eight-bit mask, a byte each. */
static __m128i packed_indexes(unsigned mask) {
    uint64_t low = load32(bit_indexes[mask & 15]), high = load32(bit_indexes[mask >> 4]) + 0x04040404;
    return _mm_cvtsi64_si128((long long)(low | high << 8 * __builtin_popcount(mask & 15)));
}

/* A permutation that moves the lanes in an eight-bit mask to the front. */
static __m256i packing(unsigned mask) {
    return _mm256_cvtepu8_epi32(packed_indexes(mask));
}

/* The words at eight indexes, by separate loads. */
ALWAYS_INLINE __m256i load_each(const uint32_t *words, const uint32_t *index) {
#define WORD(i) _mm256_set1_epi32((int)words[index[i]])
    __m256i low = _mm256_blend_epi32(_mm256_blend_epi32(WORD(0), WORD(1), 0x02),
                                     _mm256_blend_epi32(WORD(2), WORD(3), 0x08), 0x0C);
    __m256i high = _mm256_blend_epi32(_mm256_blend_epi32(WORD(4), WORD(5), 0x20),
                                      _mm256_blend_epi32(WORD(6), WORD(7), 0x80), 0xC0);
#undef WORD
    return _mm256_blend_epi32(low, high, 0xF0);
}

static __m256i load_halves(const uint8_t *low, const uint8_t *high) {
    return _mm256_loadu2_m128i((const void *)high, (const void *)low);
}

/* The hashes of eight grams, a word of all of them at a time. */
ALWAYS_INLINE __m256i hash_near(const struct grams *grams, const uint8_t *text, unsigned words) {
    const __m256i spread = _mm256_add_epi32(_mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 0, 1, 2, 3),
                                                               _mm256_set1_epi32((int)grams->stride * 0x01010101)),
                                            _mm256_set1_epi32(0x03020100));
    __m256i hash = _mm256_setzero_si256();
    __builtin_prefetch(text + TEXT_AHEAD);
#pragma GCC unroll 4
    for (size_t i = 0; i < words; i++) {
        const uint8_t *from = text + gram_word_at(grams, i, words);
        __m256i word = _mm256_shuffle_epi8(load_halves(from, from + 4 * (size_t)grams->stride), spread);
        hash = _mm256_add_epi32(hash, _mm256_mullo_epi32(word & _mm256_set1_epi32((int)grams->mask),
                                                         _mm256_set1_epi32((int)gram_factors[i])));
    }
    return hash;
}

/* The same, two whole grams at a time. */
ALWAYS_INLINE __m256i hash_far(const struct grams *grams, const struct gram_layout *layout, const uint8_t *text) {
    const size_t stride = grams->stride;
    __m256i terms[4];
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++) {
        __builtin_prefetch(text + TEXT_AHEAD + 2 * i * stride);
        __m256i two =
            _mm256_shuffle_epi8(load_halves(text + i * stride, text + (i + 4) * stride), twice(layout->shuffle));
        terms[i] = _mm256_mullo_epi32(two & _mm256_set1_epi32((int)grams->mask), twice(layout->factors));
    }
    return _mm256_hadd_epi32(_mm256_hadd_epi32(terms[0], terms[1]), _mm256_hadd_epi32(terms[2], terms[3]));
}

/* A run of vectors is hashed, then probed, then listed; in one loop, each step would wait for the one before. `words`
 * is 0 beyond NEAR_STRIDE. */
ALWAYS_INLINE size_t grams_loop(const struct grams *original, const uint8_t *text, size_t length, uint32_t *offsets,
                                bool gathers, unsigned words) {
    enum { RUN = 64, FAR_RUN = 16 }; /* a run of far grams is short, so that the text is fetched while it is probed */
    const struct grams grams = *original;
    const struct gram_layout layout = gram_layout_of(&grams);
    const size_t stride = grams.stride, span = (words ? 4 * stride + grams.last_word : 7 * stride) + 16;
    const __m256i shift = _mm256_set1_epi32((int)grams.shift - 10), five_bits = _mm256_set1_epi32(31);
    size_t count = 0, at = 0;
    while (at + span <= length) {
        __m256i hashes[RUN];
        _Alignas(32) uint32_t indexes[RUN][8];
        uint8_t hits[RUN + 8];
        size_t first = at, vectors = 0;
        for (; vectors < (words ? RUN : FAR_RUN) && at + span <= length; vectors++, at += 8 * stride) {
            __m256i hash = words ? hash_near(&grams, text + at, words) : hash_far(&grams, &layout, text + at);
            hashes[vectors] = _mm256_srlv_epi32(hash, shift);
            _mm256_store_si256((void *)indexes[vectors], _mm256_srli_epi32(hashes[vectors], 10));
        }
        for (size_t i = 0; i < vectors; i++) {
            __m256i word = gathers ? gather(grams.bloom, load(indexes[i])) : load_each(grams.bloom, indexes[i]);
            __m256i both = _mm256_srlv_epi32(word, hashes[i] & five_bits) &
                           _mm256_srlv_epi32(word, _mm256_srli_epi32(hashes[i], 5) & five_bits);
            hits[i] = (uint8_t)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_slli_epi32(both, 31)));
        }
        store64(hits + vectors, 0);
        for (size_t i = 0; i < vectors; i += 8)
            count = append_bits(offsets, count, load64(hits + i), first + 8 * stride * i, grams.stride);
    }
    return count + WITH_GRAM_WORDS(probe_grams, words ? words : grams.words, &grams, text, at, length, offsets + count);
}

static size_t grams_gathering(const struct grams *grams, const uint8_t *text, size_t length, uint32_t *offsets) {
    return WITH_NEAR_WORDS(grams_loop, grams, text, length, offsets, true);
}

static size_t grams_loading(const struct grams *grams, const uint8_t *text, size_t length, uint32_t *offsets) {
    return WITH_NEAR_WORDS(grams_loop, grams, text, length, offsets, false);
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

/* One of 128 bytes for each ASCII byte, from a shuffle for each row of 16. */
static __m256i look_up_ascii(const uint8_t *table, __m256i bytes) {
    __m256i result = _mm256_setzero_si256();
#pragma GCC unroll 8
    for (size_t row = 0; row < 128; row += 16) /* the sum has its top bit set for any other row, which gives 0 */
        result |= _mm256_shuffle_epi8(twice(table + row),
                                      _mm256_adds_epu8(bytes ^ _mm256_set1_epi8((char)row), _mm256_set1_epi8(0x70)));
    return result;
}

static uint64_t equal_bits(const uint8_t *text, uint8_t byte) {
    return top_bits(_mm256_cmpeq_epi8(load(text), _mm256_set1_epi8((char)byte)));
}

static uint64_t continuation_bits(const uint8_t *text) {
    return top_bits(_mm256_cmpgt_epi8(_mm256_set1_epi8((char)0xC0), load(text)));
}

static uint64_t first_bits(size_t count) {
    return _bzhi_u64(UINT64_MAX, (unsigned)MIN(count, 64));
}

static bool translate_avx2(const uint8_t *table, const uint8_t *text, size_t length, bool spaces, uint8_t *out) {
    __m256i changed = _mm256_setzero_si256();
    uint64_t pairs = 0;
    size_t at = 0;
    for (; at + 33 <= length; at += 32) {
        __m256i bytes = load(text + at), result = _mm256_min_epu8(bytes, _mm256_set1_epi8((char)(DROPPED_BYTE - 1)));
        if (table)
            result = _mm256_blendv_epi8(look_up_ascii(table, bytes), result, bytes);
        __builtin_prefetch(text + at + TEXT_AHEAD);
        _mm256_storeu_si256((void *)(out + at), result);
        changed |= result ^ bytes;
        pairs |= spaces ? equal_bits(text + at, ' ') & equal_bits(text + at + 1, ' ') : 0;
    }
    return kernels_c.translate(table, text + at, length - at, spaces, out + at) || pairs ||
           !_mm256_testz_si256(changed, changed);
}

static size_t squeeze_avx2(const uint8_t *text, size_t length, bool spaces, bool *after_space, uint8_t *out,
                           struct squeezed *groups) {
    uint8_t *to = out;
    bool after = *after_space;
    for (size_t at = 0; at < length; at += 64) {
        const uint8_t *from = text + at;
        uint64_t continued =
            (continuation_bits(from + 1) | continuation_bits(from + 33) << 32) & first_bits(length - at - 1);
        uint64_t dropped = ((equal_bits(from, DROPPED_BYTE) | equal_bits(from + 32, DROPPED_BYTE) << 32) & ~continued) |
                           ~first_bits(length - at);
        uint64_t blanks = spaces ? (equal_bits(from, ' ') | equal_bits(from + 32, ' ') << 32) & ~dropped : 0;
        uint64_t kept = ~(dropped | repeated_spaces(blanks, dropped, &after));
        *groups++ = (struct squeezed){kept, (size_t)__builtin_popcountll(kept)};
#pragma GCC unroll 8
        for (size_t i = 0; i < 64; i += 8) {
            unsigned eight = kept >> i & 0xFF;
            _mm_storel_epi64((void *)to,
                             _mm_shuffle_epi8(_mm_loadl_epi64((const void *)(from + i)), packed_indexes(eight)));
            to += __builtin_popcount(eight);
        }
    }
    *after_space = after;
    return (size_t)(to - out);
}

void kernels_use_avx2(struct kernels *kernels, bool gathers) {
    kernels->prices = (struct kernel_prices){0.065F, 1.3F, 0.25F, 2.3F, 0, true};
    kernels->teddy = teddy_avx2;
    kernels->grams = gathers ? grams_gathering : grams_loading;
    kernels->collect = collect_avx2;
    kernels->count_units = count_units_avx2;
    kernels->translate = translate_avx2;
    kernels->squeeze = squeeze_avx2;
    kernels->find_folds = find_folds_avx2;
}
