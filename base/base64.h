#ifndef BASE_BASE64_H
#define BASE_BASE64_H

#include "base/buf.h"

extern const char base64_digits[];

/* Takes the standard and the URL-safe alphabet, with or without padding and line breaks. `to` may be `text.data`, or
 * lie before it. Returns the number of bytes, or SIZE_MAX if the text is not base64. */
size_t base64_decode(struct slice text, char *to);
/* Appends the standard form, padded. */
void base64_encode(struct buf *to, struct slice bytes);

#endif
