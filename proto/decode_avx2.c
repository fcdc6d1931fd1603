#include <immintrin.h>

#include "base/utf8.h"
#include "proto/decode.h"

static __m256i load(const void *from) {
    return _mm256_loadu_si256(from);
}

static __m256i all(int byte) {
    return _mm256_set1_epi8((char)byte);
}

static __m256i equal(__m256i bytes, int value) {
    return _mm256_cmpeq_epi8(bytes, all(value));
}

static __m256i at_least(__m256i bytes, int least) {
    return _mm256_cmpeq_epi8(_mm256_max_epu8(bytes, all(least)), bytes);
}

static __m256i within(__m256i bytes, int least, int most) {
    return ~at_least(_mm256_sub_epi8(bytes, all(least)), most - least + 1);
}

static void unescape_avx2(struct cursor *cursor) {
    struct cursor c = *cursor;
    uint32_t high = 0;
    while (c.end - c.from > 32) {
        __m256i bytes = load(c.from);
        uint32_t special = _mm256_movemask_epi8(equal(bytes, '"') | equal(bytes, '\\') | ~at_least(bytes, ' '));
        unsigned count = _tzcnt_u32(special);
        high |= _bzhi_u32(_mm256_movemask_epi8(bytes), count);
        /* A whole store must not reach text that is still to be read. */
        if (count == 32 || c.from - c.to >= 32)
            _mm256_storeu_si256((void *)c.to, bytes);
        else if (c.from != c.to)
            memmove(c.to, c.from, count);
        c.from += count;
        c.to += count;
        if (!special)
            continue;
        if (c.from[0] != '\\' || c.from[1] < 0 || !json_escapes[(uint8_t)c.from[1]])
            break;
        *c.to++ = (char)json_escapes[(uint8_t)c.from[1]];
        c.from += 2;
    }
    c.high |= high != 0;
    *cursor = c;
}

static void unbase64_avx2(struct cursor *cursor) {
    const __m256i order =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(2, 1, 0, 6, 5, 4, 10, 9, 8, 14, 13, 12, 0, 0, 0, 0));
    struct cursor c = *cursor;
    for (; c.end - c.from >= 32; c.from += 32, c.to += 24) {
        __m256i digits = load(c.from), plus = equal(digits, '+'), slash = equal(digits, '/');
        __m256i upper = within(digits, 'A', 'Z'), lower = within(digits, 'a', 'z'), number = within(digits, '0', '9');
        if (_mm256_movemask_epi8(upper | lower | number | plus | slash) != -1)
            break;
        __m256i values =
            _mm256_add_epi8(digits, (upper & all(-'A')) | (lower & all(26 - 'a')) | (number & all(52 - '0')) |
                                        (plus & all(62 - '+')) | (slash & all(63 - '/')));
        __m256i groups =
            _mm256_madd_epi16(_mm256_maddubs_epi16(values, _mm256_set1_epi16(0x0140)), _mm256_set1_epi32(0x00011000));
        _mm256_storeu_si256((void *)c.to, _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(groups, order),
                                                                      _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 0, 0)));
    }
    *cursor = c;
}

/* Checks that each byte may follow the three before it in UTF-8. */
static size_t valid_utf8_avx2(const char *text, size_t length) {
    size_t at = utf8_valid_prefix(text, MIN(length, 8));
    if (at < 3)
        return at;
    for (; at + 32 <= length; at += 32) {
        __m256i bytes = load(text + at), before = load(text + at - 1);
        __m256i owed =
            at_least(before, 0xC0) | at_least(load(text + at - 2), 0xE0) | at_least(load(text + at - 3), 0xF0);
        __m256i from_a0 = at_least(bytes, 0xA0), from_90 = at_least(bytes, 0x90);
        __m256i wrong = (owed ^ _mm256_cmpgt_epi8(all(0xC0), bytes)) | equal(bytes & all(0xFE), 0xC0) |
                        at_least(bytes, 0xF5) | (equal(before, 0xE0) & ~from_a0) | (equal(before, 0xED) & from_a0) |
                        (equal(before, 0xF0) & ~from_90) | (equal(before, 0xF4) & from_90);
        if (!_mm256_testz_si256(wrong, wrong))
            break;
    }
    return at - utf8_unfinished(text, at);
}

void decoders_use_avx2(struct decoders *decoders) {
    *decoders = (struct decoders){unescape_avx2, unbase64_avx2, valid_utf8_avx2};
}
