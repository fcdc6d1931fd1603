/* Cuts a byte stream into lines of bounded length. A line that starts with `$`, a number and a space has that many
 * bytes attached after its newline. That is settled here, before any JSON is read, so that no fault in a request can
 * make its bytes count as lines. */
#ifndef PROTO_LINES_H
#define PROTO_LINES_H

#include "base/buf.h"

struct line_reader {
    size_t searched;   /* bytes at the front of the unused input that are known to hold no newline */
    bool skipping;     /* the rest of a line that was too long */
    uint64_t unwanted; /* bytes attached to that line, to skip after it */
};

struct line {
    struct slice text;
    struct slice attached; /* no data if the line has none */
};

enum line_result { LINE_READY, LINE_INCOMPLETE, LINE_TOO_LONG, LINE_CUT_SHORT /* the input ended in its bytes */ };

/* Finds the next line that is not blank, and sets `*used` to the bytes that the caller is to drop, whatever the result.
 * A line that is over `limit` with its bytes is reported once, as soon as that is certain. `ended` says that no more
 * input will come. */
enum line_result line_next(struct line_reader *reader, struct slice input, bool ended, size_t limit, struct line *line,
                           size_t *used);

#endif
