/* Turns a file, as an editor or a spreadsheet saved it, into UTF-8 with LF line ends. */
#ifndef CONFIG_ENCODING_H
#define CONFIG_ENCODING_H

#include "base/error.h"

/* Converts `text` in place. `encoding` is NULL to detect UTF-8 or UTF-16, an iconv name, or "binary", which changes
 * line ends only. A failure is INVALID_SET; `*line` is then where, and the message ends with `way_out`. */
bool decode_text(struct buf *text, const char *encoding, const char *way_out, size_t *line, struct error *error);

/* The line, from 1, that holds the byte at `offset`. */
size_t line_at(struct slice text, size_t offset);

#endif
