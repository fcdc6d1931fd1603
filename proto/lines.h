/* Cuts a byte stream into lines of bounded length. */
#ifndef PROTO_LINES_H
#define PROTO_LINES_H

#include "base/buf.h"

struct line_reader {
    size_t searched; /* bytes at the front of the unused input that are known to hold no newline */
    bool skipping;   /* the rest of a line that was too long */
};

enum line_result { LINE_READY, LINE_INCOMPLETE, LINE_TOO_LONG };

/* Finds the next line that is not blank, and sets `*used` to the bytes that the caller is to drop, whatever the result.
 * A line over `limit` is reported once, as soon as that is certain. `ended` says that no more input will come. */
enum line_result line_next(struct line_reader *reader, struct slice input, bool ended, size_t limit, struct slice *line,
                           size_t *used);

#endif
