/* Word edges, judged on the text as it was sent. docs/matching.md has the rule. */
#ifndef LIB_EDGES_H
#define LIB_EDGES_H

#include "lib/unicode.h"
#include "lib/window.h"

enum {
    /* Marks and ignored characters that are passed over on one side of an offset; a longer run makes an edge. It is
     * the limit of Unicode's stream-safe text format. */
    EDGE_MAX_SKIPPED = 30,
    EDGE_LOOKBEHIND = 4 * (EDGE_MAX_SKIPPED + 1), /* bytes before an offset that its verdict can depend on */
};

enum edge { EDGE_NO, EDGE_YES, EDGE_UNKNOWN /* until more text comes */ };

struct edge_text {
    const struct window *window;
    const struct unicode *unicode;
    uint64_t known_end; /* the end of the last whole character; UINT64_MAX once the text is complete */
};

/* Whether a whole word may start, or end, at an offset. */
enum edge word_starts_at(const struct edge_text *text, uint64_t at);
enum edge word_ends_at(const struct edge_text *text, uint64_t at);

#endif
