/* What kind of name or number a pattern is, which decides what could make it part of a longer one. */
#ifndef LIB_SCAN_INDICATOR_H
#define LIB_SCAN_INDICATOR_H

#include "base/buf.h"

enum indicator_kind { INDICATOR_OTHER, INDICATOR_HOST, INDICATOR_IPV4, INDICATOR_IPV6 };

enum indicator_kind indicator_kind_of(struct slice pattern);

/* ASCII alone, whatever the locale. */
static inline bool is_digit(int32_t c) {
    return c >= '0' && c <= '9';
}

static inline bool is_alphanumeric(int32_t c) {
    return is_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

static inline bool is_hex_digit(int32_t c) {
    return hex_value(c) >= 0;
}

#endif
