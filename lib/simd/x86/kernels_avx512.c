#include <immintrin.h>

#include "lib/simd/kernels.h"

static __m512i load(const void *from) {
    return _mm512_loadu_si512(from);
}

/* The first `count` bits, or all 64. */
static uint64_t first_bits(size_t count) {
    return _bzhi_u64(~(uint64_t)0, (unsigned)MIN(count, 64));
}

static __m512i lane_numbers(void) {
    return _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
}

/* A gather merges into its target. The mask is hidden from the compiler, or it would drop the zeroing, and each gather
 * would wait for the one before. */
static __mmask16 every_lane(void) {
    __mmask16 every = 0xFFFF;
    __asm__("" : "+k"(every));
    return every;
}

static __m512i gather(__mmask16 wanted, const void *words, __m512i index) {
    return _mm512_mask_i32gather_epi32(_mm512_setzero_si512(), wanted, index, words, 4);
}

/* One of 256 bytes for each index. */
static __m512i look_up(const uint8_t *table, __m512i index) {
    return _mm512_mask_blend_epi8(_mm512_movepi8_mask(index),
                                  _mm512_permutex2var_epi8(load(table), index, load(table + 64)),
                                  _mm512_permutex2var_epi8(load(table + 128), index, load(table + 192)));
}

enum { GROUPS = MAX_LANES / 16 };

struct walkers {
    _Alignas(64) uint32_t state[MAX_LANES], at[MAX_LANES], end[MAX_LANES];
};

#define EACH_GROUP _Pragma("GCC unroll 4") for (size_t g = 0; g < GROUPS; g++)

/* Moves each unfinished lane along an edge or a failure link; false if there is none. Each stage is done for all the
 * groups before the next begins, because the processor does not look far enough ahead to overlap whole moves. */
ALWAYS_INLINE bool move_lanes(const struct trie *trie, struct walkers *w, const uint8_t *text,
                              uint32_t *restrict outs) {
    const __m512i one = _mm512_set1_epi32(1), zero = _mm512_setzero_si512(),
                  other_class = _mm512_set1_epi32((int)trie->other_class);
    const struct node *nodes = trie->nodes;
    const uint32_t *bit_fields = &nodes->out + 1; /* `check` is lowest in this word */
    __m512i symbol[GROUPS], child[GROUPS], link[GROUPS];
    __mmask16 moving[GROUPS], found[GROUPS], failing[GROUPS], active = 0;
    uint64_t in_tails = 0;
    EACH_GROUP {
        __m512i state = load(w->state + 16 * g), at = load(w->at + 16 * g);
        moving[g] = _mm512_cmplt_epu32_mask(at, load(w->end + 16 * g));
        active |= moving[g];
        symbol[g] = _mm512_mask_i32gather_epi32(zero, moving[g], at, text, 1);
        child[g] = _mm512_mask_i32gather_epi32(state, _mm512_mask_cmpge_epi32_mask(moving[g], state, zero),
                                               _mm512_slli_epi32(state, 2), &nodes->base, 4);
    }
    EACH_GROUP {
        __mmask16 tails = _mm512_mask_cmplt_epi32_mask(moving[g], child[g], zero);
        in_tails |= (uint64_t)tails << 16 * g;
        moving[g] &= ~tails;
        symbol[g] = _mm512_add_epi32(look_up(trie->small_classes, symbol[g]) & _mm512_set1_epi32(0xFF), one);
        child[g] = _mm512_add_epi32(child[g], symbol[g]);
        failing[g] = _mm512_mask_cmpneq_epi32_mask(moving[g], symbol[g], other_class);
        link[g] = gather(failing[g], bit_fields, _mm512_slli_epi32(child[g], 2));
    }
    /* One gather serves both: `out` of the child where there is one, and else `fail` of the state. */
    EACH_GROUP {
        __m512i state = load(w->state + 16 * g);
        found[g] = _mm512_mask_cmpeq_epi32_mask(failing[g], link[g] & _mm512_set1_epi32(0x1FF), symbol[g]);
        failing[g] = _mm512_mask_test_epi32_mask(failing[g] & ~found[g], state, state);
        __m512i field =
            _mm512_mask_add_epi32(_mm512_slli_epi32(state, 2), found[g], _mm512_slli_epi32(child[g], 2), one);
        link[g] = gather(found[g] | failing[g], &nodes->fail, field);
    }
    EACH_GROUP {
        __m512i at = load(w->at + 16 * g), state = _mm512_mask_mov_epi32(load(w->state + 16 * g), moving[g], link[g]);
        __mmask16 consumed = moving[g] & ~failing[g];
        _mm512_store_si512(w->state + 16 * g, _mm512_mask_mov_epi32(state, found[g], child[g]));
        _mm512_store_si512(w->at + 16 * g, _mm512_mask_add_epi32(at, consumed, at, one));
        _mm512_mask_i32scatter_epi32(outs, consumed, at, link[g], 4);
    }
    for (; UNLIKELY(in_tails); in_tails &= in_tails - 1) {
        size_t i = __builtin_ctzll(in_tails);
        walk_tail(trie, &w->state[i], &w->at[i], w->end[i], text, outs);
    }
    return active;
}

static void walk_avx512(const struct trie *trie, uint32_t state, const uint8_t *text, size_t length, uint32_t *outs,
                        struct lanes *lanes) {
    /* A gather reads four bytes, and its index must fit 31 bits. */
    if (length < MAX_LANES * SHORTEST_LANE + 3 || trie->node_count >= (size_t)1 << 29) {
        kernels_c.walk(trie, state, text, length, outs, lanes);
        return;
    }
    struct walkers w = {.state = {state}};
    lanes->count = MAX_LANES;
    lanes->lane_length = (length - 3) / MAX_LANES;
    for (size_t i = 0; i < MAX_LANES; i++) {
        w.at[i] = i * lanes->lane_length;
        w.end[i] = w.at[i] + lanes->lane_length;
    }
    for (size_t ahead = length; move_lanes(trie, &w, text, outs); ahead += 64)
        __builtin_prefetch(text + ahead, 0, 2);
    memcpy(lanes->states, w.state, sizeof w.state);
}

/* The vector at an offset, with zeros for what is beyond the text. */
static __m512i load_within(const uint8_t *text, size_t at, size_t length) {
    return _mm512_maskz_loadu_epi8(first_bits(length - at), text + at);
}

/* Appends first + i * stride for each bit i of `hits`. */
ALWAYS_INLINE size_t append_hits(uint32_t *offsets, size_t count, uint64_t hits, size_t first, __m512i stride) {
    const __m512i numbers = _mm512_add_epi32(_mm512_mullo_epi32(lane_numbers(), _mm512_set1_epi32(0x04040404)),
                                             _mm512_set1_epi32(0x03020100));
    __m512i packed = _mm512_mask_compress_epi8(numbers, hits, numbers);
    size_t end = count + __builtin_popcountll(hits);
    do {
        __m512i some = _mm512_mullo_epi16(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(packed)), stride);
        _mm512_storeu_si512(offsets + count, _mm512_add_epi32(some, _mm512_set1_epi32((int)first)));
        packed = _mm512_alignr_epi32(packed, packed, 4);
        count += 16;
    } while (count < end);
    return end;
}

/* A bit for each of 64 offsets that passes. `inside` has those that are to be tested. */
ALWAYS_INLINE uint64_t teddy_hits(const struct teddy *teddy, const uint8_t *text, uint64_t inside, unsigned width) {
    __m512i buckets = _mm512_set1_epi8(-1);
#pragma GCC unroll 8
    for (unsigned i = 0; i < width; i++) {
        __m512i bytes = __builtin_constant_p(inside) ? load(text + i) : _mm512_maskz_loadu_epi8(inside, text + i);
        buckets &= _mm512_permutex2var_epi8(load(teddy->seven[i]), bytes, load(teddy->seven[i] + 64));
    }
    return _mm512_mask_test_epi8_mask(inside, buckets, buckets);
}

/* Four vectors share a branch. At the `last` of the text they overlap, so as not to pass `end`. */
ALWAYS_INLINE size_t teddy_group(const struct teddy *restrict teddy, const uint8_t *text, size_t at, size_t end,
                                 bool last, uint32_t *restrict offsets, size_t count, unsigned width) {
    uint64_t hits[4];
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++) {
        __builtin_prefetch(text + at + 64 * i + TEXT_AHEAD);
        hits[i] = teddy_hits(teddy, text + (last ? MIN(at + 64 * i, end - 64) : at + 64 * i), UINT64_MAX, width);
    }
    if (!(hits[0] | hits[1] | hits[2] | hits[3]))
        return count;
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++, at += 64)
        if (!last || at < end)
            count = append_hits(offsets, count, last ? hits[i] >> (at - MIN(at, end - 64)) : hits[i], at,
                                _mm512_set1_epi32(1));
    return count;
}

ALWAYS_INLINE size_t teddy_loop(const struct teddy *restrict teddy, const uint8_t *text, size_t length,
                                uint32_t *restrict offsets, unsigned width) {
    size_t count = 0, at = 0, end = length - MIN(length, width - 1);
    if (end < 64)
        return append_bits(offsets, 0, teddy_hits(teddy, text, first_bits(end), width), 0, 1);
    if (end > 1024) { /* from here on, one load of each vector's `width` stays within a cache line */
        at = -(uintptr_t)text % 64;
        count = append_bits(offsets, 0, teddy_hits(teddy, text, first_bits(at), width), 0, 1);
    }
    for (; at + 256 < end; at += 256)
        count = teddy_group(teddy, text, at, end, false, offsets, count, width);
    return teddy_group(teddy, text, at, end, true, offsets, count, width);
}

static size_t teddy_avx512(const struct teddy *teddy, const uint8_t *text, size_t length, uint32_t *offsets) {
    return WITH_TEDDY_WIDTH(teddy_loop, teddy->width, teddy, text, length, offsets);
}

/* The words at 16 indexes, by separate loads. It works in halves, as there are only seven mask registers. */
ALWAYS_INLINE __m512i load_each(const uint32_t *words, const uint32_t *index) {
    __m256i low = _mm256_set1_epi32((int)words[index[0]]), high = _mm256_set1_epi32((int)words[index[8]]);
#pragma GCC unroll 8
    for (size_t i = 1; i < 8; i++) {
        low = _mm256_mask_set1_epi32(low, 1 << i, (int)words[index[i]]);
        high = _mm256_mask_set1_epi32(high, 1 << i, (int)words[index[8 + i]]);
    }
    return _mm512_inserti64x4(_mm512_castsi256_si512(low), high, 1);
}

/* The hashes of 16 grams, a word of all of them at a time. It reads nothing beyond the text. */
ALWAYS_INLINE __m512i hash_near(const struct grams *grams, const uint8_t *text, size_t at, size_t length,
                                unsigned words) {
    const __m512i spread =
        _mm512_add_epi32(_mm512_mullo_epi32(lane_numbers(), _mm512_set1_epi32((int)grams->stride * 0x01010101)),
                         _mm512_set1_epi32(0x03020100));
    __m512i hash = _mm512_setzero_si512();
    __builtin_prefetch(text + at + TEXT_AHEAD);
#pragma GCC unroll 4
    for (size_t i = 0; i < words; i++) {
        size_t from = at + gram_word_at(grams, i, words);
        __m512i word = _mm512_permutexvar_epi8(spread, LIKELY(at + 80 <= length) ? load(text + from)
                                                                                 : load_within(text, from, length));
        hash = _mm512_add_epi32(hash, _mm512_mullo_epi32(word & _mm512_set1_epi32((int)grams->mask),
                                                         _mm512_set1_epi32((int)gram_factors[i])));
    }
    return hash;
}

static __m128i load_quarter(const void *from) {
    return _mm_loadu_si128(from);
}

/* The same, four whole grams at a time. It reads 16 bytes at each. */
ALWAYS_INLINE __m512i hash_far(const struct grams *grams, const struct gram_layout *layout, const uint8_t *text) {
    const size_t stride = grams->stride;
    __m512i terms[4];
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++) {
        const uint8_t *from = text + i * stride;
        __builtin_prefetch(text + TEXT_AHEAD + 4 * i * stride);
        __builtin_prefetch(text + TEXT_AHEAD + (4 * i + 2) * stride);
        __m512i four = _mm512_castsi128_si512(load_quarter(from));
        four = _mm512_inserti32x4(four, load_quarter(from + 4 * stride), 1);
        four = _mm512_inserti32x4(four, load_quarter(from + 8 * stride), 2);
        four = _mm512_inserti32x4(four, load_quarter(from + 12 * stride), 3);
        four = _mm512_shuffle_epi8(four, _mm512_broadcast_i32x4(load_quarter(layout->shuffle))) &
               _mm512_set1_epi32((int)grams->mask);
        terms[i] = _mm512_mullo_epi32(four, _mm512_broadcast_i32x4(load_quarter(layout->factors)));
    }
    __m512i first =
        _mm512_add_epi32(_mm512_unpacklo_epi32(terms[0], terms[1]), _mm512_unpackhi_epi32(terms[0], terms[1]));
    __m512i second =
        _mm512_add_epi32(_mm512_unpacklo_epi32(terms[2], terms[3]), _mm512_unpackhi_epi32(terms[2], terms[3]));
    return _mm512_add_epi32(_mm512_unpacklo_epi64(first, second), _mm512_unpackhi_epi64(first, second));
}

/* A run of vectors is hashed, then probed, then listed; in one loop, each step would wait for the one before. `words`
 * is 0 beyond NEAR_STRIDE. */
ALWAYS_INLINE size_t grams_loop(const struct grams *original, const uint8_t *text, size_t length, uint32_t *offsets,
                                bool gathers, unsigned words) {
    enum { RUN = 32, FAR_RUN = 8 }; /* a run of far grams is short, so that the text is fetched while it is probed */
    const struct grams grams = *original;
    const struct gram_layout layout = gram_layout_of(&grams);
    const size_t stride = grams.stride, end = length - MIN(length, words ? grams.width - 1 : 15 * stride + 15);
    size_t count = 0, at = 0;
    while (at < end) {
        __m512i hashes[RUN];
        _Alignas(64) uint32_t indexes[RUN][16];
        __mmask16 hits[RUN + 4];
        size_t first = at, vectors = 0;
        for (; vectors < (words ? RUN : FAR_RUN) && at < end; vectors++, at += 16 * stride) {
            __m512i hash = words ? hash_near(&grams, text, at, length, words) : hash_far(&grams, &layout, text + at);
            hashes[vectors] = _mm512_srlv_epi32(hash, _mm512_set1_epi32((int)grams.shift - 10));
            _mm512_store_si512(indexes[vectors], _mm512_srli_epi32(hashes[vectors], 10));
        }
        for (size_t i = 0; i < vectors; i++) {
            __m512i word =
                gathers ? gather(every_lane(), grams.bloom, load(indexes[i])) : load_each(grams.bloom, indexes[i]);
            __m512i both =
                _mm512_rorv_epi32(word, hashes[i]) & _mm512_rorv_epi32(word, _mm512_srli_epi32(hashes[i], 5));
            hits[i] = _mm512_test_epi32_mask(both, _mm512_set1_epi32(1));
        }
        store64(hits + vectors, 0);
        for (size_t i = 0; i < vectors; i += 4)
            count =
                append_hits(offsets, count, load64(hits + i), first + 16 * stride * i, _mm512_set1_epi32((int)stride));
    }
    if (!words)
        return count + WITH_GRAM_WORDS(probe_grams, grams.words, &grams, text, at, length, offsets + count);
    while (count && offsets[count - 1] >= end)
        count--;
    return count;
}

static size_t grams_gathering(const struct grams *grams, const uint8_t *text, size_t length, uint32_t *offsets) {
    return WITH_NEAR_WORDS(grams_loop, grams, text, length, offsets, true);
}

static size_t grams_loading(const struct grams *grams, const uint8_t *text, size_t length, uint32_t *offsets) {
    return WITH_NEAR_WORDS(grams_loop, grams, text, length, offsets, false);
}

static size_t collect_avx512(const uint32_t *values, size_t count, uint32_t mask, uint32_t *ends, uint32_t *kept) {
    __m512i offsets = _mm512_add_epi32(lane_numbers(), _mm512_set1_epi32(1));
    size_t found = 0;
    for (size_t at = 0; at < count; at += 16) {
        __m512i some = _mm512_maskz_loadu_epi32((__mmask16)first_bits(count - at), values + at);
        __mmask16 with = _mm512_test_epi32_mask(some, _mm512_set1_epi32((int)mask));
        _mm512_storeu_si512(ends + found, _mm512_maskz_compress_epi32(with, offsets));
        _mm512_storeu_si512(kept + found, _mm512_maskz_compress_epi32(with, some));
        found += (size_t)__builtin_popcount(with);
        offsets = _mm512_add_epi32(offsets, _mm512_set1_epi32(16));
    }
    return found;
}

static size_t count_units_avx512(const uint8_t *text, size_t length, bool utf16) {
    size_t units = length;
    for (size_t at = 0; at < length; at += 64) {
        __m512i bytes = _mm512_maskz_loadu_epi8(first_bits(length - at), text + at);
        units -= (size_t)__builtin_popcountll(_mm512_cmplt_epi8_mask(bytes, _mm512_set1_epi8((char)0xC0)));
        if (utf16)
            units += (size_t)__builtin_popcountll(
                _mm512_cmpeq_epi8_mask(bytes & _mm512_set1_epi8((char)0xF8), _mm512_set1_epi8((char)0xF0)));
    }
    return units;
}

static size_t find_folds_avx512(const uint8_t *map, const uint8_t *text, size_t length, uint32_t *offsets) {
    const __m512i seven = _mm512_set1_epi8(7), powers = _mm512_set1_epi64((long long)0x8040201008040201);
    const __m512i places =
        _mm512_set_epi64(0x3F3E3D3C3B3A3938, 0x3736353433323130, 0x2F2E2D2C2B2A2928, 0x2726252423222120,
                         0x1F1E1D1C1B1A1918, 0x1716151413121110, 0x0F0E0D0C0B0A0908, 0x0706050403020100);
    size_t count = 0;
    for (size_t at = 0; at + 1 < length; at += 64) {
        __builtin_prefetch(text + at + length); /* the next piece */
        uint64_t inside = first_bits(length - 1 - at);
        __m512i bytes = _mm512_maskz_loadu_epi8(inside, text + at);
        uint64_t leads = _mm512_cmpge_epu8_mask(bytes, _mm512_set1_epi8((char)0xC0));
        if (!leads)
            continue;
        __m512i next = _mm512_maskz_loadu_epi8(inside, text + at + 1);
        __m512i index = (_mm512_slli_epi16(bytes, 3) & ~seven) | (_mm512_srli_epi16(next, 3) & seven);
        __m512i rows = _mm512_mask_blend_epi8(_mm512_test_epi8_mask(bytes, _mm512_set1_epi8(0x20)), look_up(map, index),
                                              look_up(map + 256, index));
        uint64_t found = _mm512_mask_test_epi8_mask(leads, rows, _mm512_permutexvar_epi8(next, powers));
        /* Some scripts have a dozen in most vectors, so they are listed sixteen at a time. */
        __m512i listed = _mm512_maskz_compress_epi8(found, places);
        size_t end = count + (size_t)__builtin_popcountll(found);
        do {
            _mm512_storeu_si512(offsets + count, _mm512_add_epi32(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(listed)),
                                                                  _mm512_set1_epi32((int)at)));
            listed = _mm512_alignr_epi32(listed, listed, 4);
        } while ((count += 16) < end);
        count = end;
    }
    return count;
}

static bool translate_avx512(const uint8_t *table, const uint8_t *text, size_t length, bool spaces, uint8_t *out) {
    const __m512i low = table ? load(table) : _mm512_setzero_si512(), high = table ? load(table + 64) : low;
    const __mmask64 looked_up = table ? UINT64_MAX : 0;
    uint64_t changed = 0, pairs = 0, before = 0;
    for (size_t at = 0; at < length; at += 64) {
        uint64_t inside = first_bits(length - at);
        __m512i bytes = LIKELY(at + 64 <= length) ? load(text + at) : _mm512_maskz_loadu_epi8(inside, text + at);
        __m512i result = _mm512_mask_blend_epi8(looked_up & ~_mm512_movepi8_mask(bytes),
                                                _mm512_min_epu8(bytes, _mm512_set1_epi8((char)(DROPPED_BYTE - 1))),
                                                _mm512_permutex2var_epi8(low, bytes, high));
        uint64_t blanks = _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(' '));
        __builtin_prefetch(text + at + TEXT_AHEAD);
        _mm512_storeu_si512(out + at, result);
        changed |= _mm512_mask_cmpneq_epi8_mask(inside, result, bytes);
        pairs |= blanks & (blanks << 1 | before >> 63);
        before = blanks;
    }
    return changed || (spaces && pairs);
}

static size_t squeeze_avx512(const uint8_t *text, size_t length, bool spaces, bool *after_space, uint8_t *out,
                             struct squeezed *groups) {
    size_t written = 0;
    bool after = *after_space;
    for (size_t at = 0; at < length; at += 64) {
        __m512i bytes = load(text + at);
        uint64_t continued =
            _mm512_cmplt_epi8_mask(load(text + at + 1), _mm512_set1_epi8((char)0xC0)) & first_bits(length - at - 1);
        uint64_t dropped = (_mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8((char)DROPPED_BYTE)) & ~continued) |
                           ~first_bits(length - at);
        uint64_t blanks = spaces ? _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(' ')) & ~dropped : 0;
        uint64_t kept = ~(dropped | repeated_spaces(blanks, dropped, &after));
        _mm512_storeu_si512(out + written, _mm512_mask_compress_epi8(bytes, kept, bytes));
        *groups = (struct squeezed){kept, (size_t)__builtin_popcountll(kept)};
        written += groups++->count;
    }
    *after_space = after;
    return written;
}

void kernels_use_avx512(struct kernels *kernels, bool gathers) {
    kernels->prices = (struct kernel_prices){0.033F, gathers ? 0.8F : 1.0F, 0.12F, 2.1F, 0, false};
    kernels->walk = walk_avx512; /* even slow gathers beat plain C here, by having 64 cache misses under way */
    kernels->teddy = teddy_avx512;
    kernels->grams = gathers ? grams_gathering : grams_loading;
    kernels->collect = collect_avx512;
    kernels->count_units = count_units_avx512;
    kernels->translate = translate_avx512;
    kernels->squeeze = squeeze_avx512;
    kernels->find_folds = find_folds_avx512;
}
