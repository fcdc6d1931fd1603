/* The edges stage: word edges, judged on the text as it was sent. docs/matching.md has the rule. */
#ifndef LIB_SCAN_EDGES_H
#define LIB_SCAN_EDGES_H

#include "lib/text/unicode.h"
#include "lib/text/window.h"

enum {
    /* Marks and ignored characters that are passed over on one side of an offset; a longer run makes an edge. It is
     * the limit of Unicode's stream-safe text format. */
    EDGE_MAX_SKIPPED = 30,
    EDGE_LOOKBEHIND = 4 * (EDGE_MAX_SKIPPED + 1), /* bytes before an offset that its verdict can depend on */
};

enum edge { EDGE_NO, EDGE_YES, EDGE_UNKNOWN /* until more text comes */ };

/* Whether a whole word may start, or end, at an offset. */
enum edge word_starts_at(const struct window *text, const struct unicode *unicode, input_offset at);
enum edge word_ends_at(const struct window *text, const struct unicode *unicode, input_offset at);

#endif
