#include <immintrin.h>

#include "proto/decode.h"

static __m512i all(int byte) {
    return _mm512_set1_epi8((char)byte);
}

static uint64_t first_bits(size_t count) {
    return _bzhi_u64(~(uint64_t)0, (unsigned)MIN(count, 64));
}

/* Keeps arithmetic on a mask in the general registers. The compiler would otherwise copy it to and from
 * the mask registers, which competes with the shuffles for one execution port. */
static uint64_t as_bits(uint64_t mask) {
    __asm__("" : "+r"(mask));
    return mask;
}

/* Undoes all the two-byte escapes of a vector at once: the backslash becomes the meaning, and the letter is dropped. */
static void unescape_avx512(struct cursor *cursor) {
    const uint64_t odd = 0xAAAAAAAAAAAAAAAA;
    const __m512i low_table = _mm512_loadu_si512(json_escapes), high_table = _mm512_loadu_si512(json_escapes + 64);
    struct cursor c = *cursor;
    /* Until the first escape, everything is already where it belongs. */
    for (; c.from == c.to && c.end - c.from >= 64; c.from += 64, c.to += 64) {
        __m512i bytes = _mm512_loadu_si512(c.from);
        if (_mm512_cmpeq_epi8_mask(bytes, all('\\')) | _mm512_cmpeq_epi8_mask(bytes, all('"')) |
            _mm512_cmplt_epi8_mask(bytes, all(' ')))
            break;
    }
    __m512i seen = _mm512_setzero_si512();
    for (uint64_t carry = 0;;) { /* 1 if the first byte is the letter of an escape */
        size_t left = c.end - c.from;
        __m512i bytes =
            LIKELY(left > 64) ? _mm512_loadu_si512(c.from) : _mm512_maskz_loadu_epi8(first_bits(left), c.from);
        __m512i next = LIKELY(left > 64) ? _mm512_loadu_si512(c.from + 1)
                                         : _mm512_maskz_loadu_epi8(first_bits(left) >> 1, c.from + (left > 0));
        uint64_t slashes = as_bits(_mm512_cmpeq_epi8_mask(bytes, all('\\'))) & ~carry;
        /* The subtraction runs through each row of backslashes, and marks every other one from its first. */
        uint64_t escapes = as_bits(((((slashes << 1) | odd) - slashes) ^ odd) & slashes),
                 kept = as_bits(~(escapes << 1 | carry));
        __m512i meanings = _mm512_permutex2var_epi8(low_table, _mm512_min_epu8(next, all(0x7F)), high_table);
        uint64_t hard = as_bits(_mm512_testn_epi8_mask(meanings, meanings)) & escapes;
        /* Flipping this bit puts the quote just above the control characters. */
        uint64_t stop = (as_bits(_mm512_cmple_epu8_mask(bytes ^ all(2), all(' '))) & kept) | hard;
        __m512i plain = _mm512_maskz_compress_epi8(kept, _mm512_mask_blend_epi8(escapes, bytes, meanings));
        if (UNLIKELY(stop)) {
            size_t taken = __builtin_ctzll(stop), length = __builtin_popcountll(kept & first_bits(taken));
            _mm512_mask_storeu_epi8(c.to, first_bits(length), plain);
            c.high |= _mm512_movepi8_mask(seen) || (_mm512_movepi8_mask(bytes) & first_bits(taken));
            *cursor = (struct cursor){c.from + taken, c.to + length, c.end, c.high};
            return;
        }
        _mm512_storeu_si512(c.to, plain);
        c.from += 64;
        c.to += __builtin_popcountll(kept);
        seen |= bytes;
        carry = escapes >> 63;
    }
}

static void unbase64_avx512(struct cursor *cursor) {
    /* A digit's value plus 0x80; 0 for any other byte. */
    static const uint8_t values[128] = {
        ['A'] = 128, 129, 130, 131, 132,         133, 134, 135,         136,         137,         138,
        139,         140, 141, 142, 143,         144, 145, 146,         147,         148,         149,
        150,         151, 152, 153, ['a'] = 154, 155, 156, 157,         158,         159,         160,
        161,         162, 163, 164, 165,         166, 167, 168,         169,         170,         171,
        172,         173, 174, 175, 176,         177, 178, 179,         ['0'] = 180, 181,         182,
        183,         184, 185, 186, 187,         188, 189, ['+'] = 190, ['-'] = 190, ['/'] = 191, ['_'] = 191};
    const __m512i low_table = _mm512_loadu_si512(values), high_table = _mm512_loadu_si512(values + 64);
    const __m512i order = _mm512_broadcast_i32x4(_mm_setr_epi8(2, 1, 0, 6, 5, 4, 10, 9, 8, 14, 13, 12, 0, 0, 0, 0));
    struct cursor c = *cursor;
    for (; c.end - c.from >= 64; c.from += 64, c.to += 48) {
        __m512i digits = _mm512_loadu_si512(c.from), marked = _mm512_permutex2var_epi8(low_table, digits, high_table);
        if (_mm512_movepi8_mask(digits | ~marked))
            break;
        __m512i groups = _mm512_madd_epi16(_mm512_maddubs_epi16(marked & all(63), _mm512_set1_epi16(0x0140)),
                                           _mm512_set1_epi32(0x00011000));
        _mm512_storeu_si512(c.to, _mm512_maskz_compress_epi32(0x7777, _mm512_shuffle_epi8(groups, order)));
    }
    *cursor = c;
}

void decoders_use_avx512(struct decoders *decoders) {
    decoders->unescape = unescape_avx512;
    decoders->unbase64 = unbase64_avx512;
}
