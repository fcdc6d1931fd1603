#include <arm_neon.h>

#include "base/utf8.h"
#include "proto/decode.h"

static uint8x16_t load(const char *from) {
    return vld1q_u8((const uint8_t *)from);
}

static uint8x16_t equal(uint8x16_t bytes, uint8_t value) {
    return vceqq_u8(bytes, vdupq_n_u8(value));
}

static uint8x16_t at_least(uint8x16_t bytes, uint8_t least) {
    return vcgeq_u8(bytes, vdupq_n_u8(least));
}

/* Four bits for each byte of a comparison's result. */
static uint64_t nibbles(uint8x16_t flags) {
    return vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16(vreinterpretq_u16_u8(flags), 4)), 0);
}

static void unescape_neon(struct cursor *cursor) {
    const uint8x16_t indexes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    struct cursor c = *cursor;
    uint8x16_t copied = vdupq_n_u8(0);
    while (c.end - c.from > 16) {
        uint8x16_t bytes = load(c.from);
        uint64_t special = nibbles(equal(bytes, '"') | equal(bytes, '\\') | ~at_least(bytes, ' '));
        if (!special) {
            vst1q_u8((uint8_t *)c.to, bytes);
            copied |= bytes;
            c.from += 16;
            c.to += 16;
            continue;
        }
        /* Beyond the plain bytes, the store puts back what was there: it may be text that is still to be read. */
        uint8_t count = (uint8_t)(__builtin_ctzll(special) / 4);
        uint8x16_t plain = ~at_least(indexes, count);
        vst1q_u8((uint8_t *)c.to, c.from - c.to >= 16 ? bytes : vbslq_u8(plain, bytes, load(c.to)));
        copied |= bytes & plain;
        c.from += count;
        c.to += count;
        uint8_t letter = (uint8_t)c.from[1];
        if (c.from[0] != '\\' || letter >= 0x80 || !json_escapes[letter])
            break;
        *c.to++ = (char)json_escapes[letter];
        c.from += 2;
    }
    c.high |= vmaxvq_u8(copied) >= 0x80;
    *cursor = c;
}

/* One more than the value of each standard or URL-safe digit, from '+' to 'z'; 0 for the bytes between. */
static const uint8_t digit_values[80] = {
    63, 0,  63, 0,  64, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 0,  0,  0,  0,  0,  0,  0,  1,  2,  3,  4,  5,
    6,  7,  8,  9,  10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 0,  0,  0,  0,  64, 0,
    27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 52};

/* 0xFF for a byte that is not a digit. A lookup beyond the end of its table gives 0. */
ALWAYS_INLINE uint8x16_t values_of(uint8x16_t digits, uint8x16x4_t first_64, uint8x16_t last_16) {
    uint8x16_t index = digits - vdupq_n_u8('+');
    return (vqtbl4q_u8(first_64, index) | vqtbl1q_u8(last_16, index - 64)) - 1;
}

/* The load deals each group's four digits out to four vectors, and the store interleaves its three bytes. */
static void unbase64_neon(struct cursor *cursor) {
    const uint8x16x4_t first_64 = vld1q_u8_x4(digit_values);
    const uint8x16_t last_16 = vld1q_u8(digit_values + 64);
    char *from = cursor->from, *to = cursor->to;
    for (const char *end = cursor->end; end - from >= 64; from += 64, to += 48) {
        uint8x16x4_t digits = vld4q_u8((const uint8_t *)from);
        uint8x16_t a = values_of(digits.val[0], first_64, last_16), b = values_of(digits.val[1], first_64, last_16);
        uint8x16_t c = values_of(digits.val[2], first_64, last_16), d = values_of(digits.val[3], first_64, last_16);
        if (vmaxvq_u8(a | b | c | d) > 63)
            break;
        uint8x16x3_t bytes = {{a << 2 | b >> 4, b << 4 | c >> 2, c << 6 | d}};
        vst3q_u8((uint8_t *)to, bytes);
    }
    cursor->from = from;
    cursor->to = to;
}

/* Checks that each byte may follow the three before it in UTF-8. */
static size_t valid_utf8_neon(const char *text, size_t length) {
    size_t at = utf8_valid_prefix(text, MIN(length, 8));
    if (at < 3)
        return at;
    for (; at + 16 <= length; at += 16) {
        uint8x16_t bytes = load(text + at), before = load(text + at - 1);
        uint8x16_t owed =
            at_least(before, 0xC0) | at_least(load(text + at - 2), 0xE0) | at_least(load(text + at - 3), 0xF0);
        uint8x16_t from_a0 = at_least(bytes, 0xA0), from_90 = at_least(bytes, 0x90);
        uint8x16_t wrong = (owed ^ equal(bytes >> 6, 2)) | equal(bytes & vdupq_n_u8(0xFE), 0xC0) |
                           at_least(bytes, 0xF5) | (equal(before, 0xE0) & ~from_a0) | (equal(before, 0xED) & from_a0) |
                           (equal(before, 0xF0) & ~from_90) | (equal(before, 0xF4) & from_90);
        if (nibbles(wrong))
            break;
    }
    return at - utf8_unfinished(text, at);
}

void decoders_use_neon(struct decoders *decoders) {
    *decoders = (struct decoders){unescape_neon, unbase64_neon, valid_utf8_neon};
}
