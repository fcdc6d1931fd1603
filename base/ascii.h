/* Classes of ASCII characters. Unlike those of <ctype.h>, they take any code point and ignore the locale. */
#ifndef BASE_ASCII_H
#define BASE_ASCII_H

#include "base/compiler.h"

static inline bool is_digit(uint32_t c) {
    return c >= '0' && c <= '9';
}

static inline bool is_alphanumeric(uint32_t c) {
    return is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
}

static inline bool is_hex_digit(uint32_t c) {
    return hex_value((int)c) >= 0;
}

/* Never true of NUL. */
static inline bool is_one_of(uint32_t c, const char *characters) {
    return c && c < 0x80 && strchr(characters, (int)c);
}

/* What host names are made of, and what no encoded form of a pattern escapes. */
static inline bool is_name_character(uint32_t c) {
    return is_alphanumeric(c) || c == '-' || c == '_' || c == '.';
}

#endif
