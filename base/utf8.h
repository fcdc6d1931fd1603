/* UTF-8, strictly: no overlong forms, no surrogates, nothing above U+10FFFF. */
#ifndef BASE_UTF8_H
#define BASE_UTF8_H

#include "base/buf.h"

#define UTF8_BOM "\xEF\xBB\xBF"

enum { UTF8_INVALID = 0, UTF8_UNFINISHED = -1 };

static inline bool utf8_is_continuation(uint8_t byte) {
    return (byte & 0xC0) == 0x80;
}

/* Decodes the character at `text` (`length` > 0). Returns its size, UTF8_INVALID, or UTF8_UNFINISHED if more bytes
 * could complete it. */
static inline int utf8_decode(const uint8_t *text, size_t length, uint32_t *character) {
    uint32_t c = text[0];
    if (c < 0x80) {
        *character = c;
        return 1;
    }
    if (c < 0xC2 || c > 0xF4)
        return UTF8_INVALID;
    int size = 2 + (c >= 0xE0) + (c >= 0xF0);
    uint8_t low = c == 0xE0 ? 0xA0 : c == 0xF0 ? 0x90 : 0x80;
    uint8_t high = c == 0xED ? 0x9F : c == 0xF4 ? 0x8F : 0xBF;
    c &= 0x7FU >> size;
    for (int i = 1; i < size; i++, low = 0x80, high = 0xBF) {
        if ((size_t)i == length)
            return UTF8_UNFINISHED;
        if (text[i] < low || text[i] > high)
            return UTF8_INVALID;
        c = c << 6 | (text[i] & 0x3FU);
    }
    *character = c;
    return size;
}

/* Writes 1 to 4 bytes and returns how many. */
static inline size_t utf8_encode(uint32_t c, uint8_t *to) {
    if (c < 0x80) {
        to[0] = (uint8_t)c;
        return 1;
    }
    size_t size = 2 + (c >= 0x800) + (c >= 0x10000);
    for (size_t i = size - 1; i > 0; i--, c >>= 6)
        to[i] = (uint8_t)(0x80 | (c & 0x3F));
    to[0] = (uint8_t)(0xFF00 >> size | c);
    return size;
}

/* Writes 2 or 4 bytes and returns how many. */
static inline size_t utf16le_encode(uint32_t c, uint8_t to[4]) {
    uint32_t units = c < 0x10000 ? c : (0xD7C0 + (c >> 10)) | (0xDC00 | (c & 0x3FF)) << 16;
    for (size_t i = 0; i < 4; i++)
        to[i] = (uint8_t)(units >> 8 * i);
    return c < 0x10000 ? 2 : 4;
}

/* The length of the longest valid prefix. */
size_t utf8_valid_prefix(const void *text, size_t length);
/* How many bytes at the end begin a character that more bytes could complete: 0 to 3. */
size_t utf8_unfinished(const void *text, size_t length);

/* Without the spaces and tabs around it, nor the wide and invisible spaces that come with pasted text. */
struct slice utf8_trim(struct slice text);
/* Bytes that are not continuations. */
size_t utf8_count(struct slice text);

static inline bool utf8_is_valid(const void *text, size_t length) {
    return utf8_valid_prefix(text, length) == length;
}

#endif
