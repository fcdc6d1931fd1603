/* UTF-16 to UTF-8 and back, in pieces. iconv would refuse a surrogate without its partner, which Windows logs can have.
 * Here one takes three bytes, as any other code would, and comes back as it was. */
#ifndef CLIENT_UTF16_H
#define CLIENT_UTF16_H

#include "base/buf.h"

enum byte_order { NOT_UTF16, UTF16_LE, UTF16_BE };

enum byte_order utf16_mark(struct slice start);
/* For text without a mark. */
bool looks_like_utf16(struct slice start);
/* Also for text without one: somewhere among other bytes, it has a line of UTF-16 in an alphabet from Latin to Arabic.
 */
bool has_wide_line(struct slice text);

/* For text with a mark: it has a line of ASCII, a byte a character. */
bool has_plain_line(struct slice wide);

/* Decodes what is whole of `*wide`, and moves past it. `to` has room for half as much again. Returns the length. */
size_t utf16_decode(struct slice *wide, enum byte_order order, bool ended, char *to);

struct utf16_encoder {
    enum byte_order order;
    uint32_t code;
    unsigned missing; /* bytes of it */
};

void utf16_encode(struct utf16_encoder *encoder, struct slice text, struct buf *out);

#endif
