/* How the common libraries escape a string. Each function writes it in one of several styles, and returns false if
 * there is no style with that number. */
#ifndef LIB_FORMS_ESCAPES_H
#define LIB_FORMS_ESCAPES_H

#include "base/buf.h"

bool escape_url(struct buf *out, struct slice text, size_t style);
bool escape_json(struct buf *out, struct slice text, size_t style);
bool escape_html(struct buf *out, struct slice text, size_t style);
bool escape_shell(struct buf *out, struct slice text, size_t style);

static inline void add_hex(struct buf *out, uint32_t value, unsigned digits, bool upper) {
    while (digits--)
        buf_char(out, (upper ? "0123456789ABCDEF" : "0123456789abcdef")[value >> 4 * digits & 15]);
}

#endif
