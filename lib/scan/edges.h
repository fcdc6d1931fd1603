/* The edges stage: whether a match may start and end where it does, judged on the text as it was sent.
 * docs/matching.md has the rules. */
#ifndef LIB_SCAN_EDGES_H
#define LIB_SCAN_EDGES_H

#include "lib/set/rules.h"
#include "lib/text/unicode.h"
#include "lib/text/window.h"

enum {
    /* Marks and ignored characters that are passed over on one side of an offset; a longer run makes an edge. It is
     * the limit of Unicode's stream-safe text format. */
    EDGE_MAX_SKIPPED = 30,
    EDGE_LOOKBEHIND = 4 * (EDGE_MAX_SKIPPED + 3), /* bytes before an offset that its verdict can depend on */
};

/* In this order, the verdict on two conditions together is the lesser. */
enum edge { EDGE_NO, EDGE_UNKNOWN /* until more text comes */, EDGE_YES };

struct edge_text {
    const struct window *window;
    const struct unicode *unicode;
    const struct rules *rules;
};

/* Only ACM_EDGE_INDICATOR reads the pattern. */
enum edge edge_at_start(const struct edge_text *text, acm_edge rule, input_offset at, struct slice pattern);
enum edge edge_at_end(const struct edge_text *text, acm_edge rule, input_offset at, struct slice pattern);

#endif
