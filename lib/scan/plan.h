/* Which stages a text needs, and which fast paths are safe for it. All of that is decided here, and kept until an
 * option changes. */
#ifndef LIB_SCAN_PLAN_H
#define LIB_SCAN_PLAN_H

#include "lib/scan/edges.h"
#include "lib/scan/options.h"
#include "lib/set/set.h"

enum scan_output { OUTPUT_MATCHES, OUTPUT_COUNTS, OUTPUT_TEXT };

/* What one call may do before it returns ACM_MORE: bytes searched plus output links followed. */
enum { CALL_EFFORT = 60000 };

struct scan_plan {
    enum scan_output output;
    bool folds;            /* the transform changes the text */
    bool whole_characters; /* a character that a chunk cuts waits for the next */
    bool keeps_text;       /* text that is not settled will be read again */
    uint8_t lookbehind;    /* and so will this many bytes before it */

    bool selects;       /* some events are ruled out or held back; otherwise each is expanded straight into matches */
    bool quiet_is_done; /* a whole text in which the search finds nothing needs no other stage */
    bool counts_events; /* a count need not look at single matches */
    bool skips_beaten;  /* mode first may use chains.unbeaten */
    bool longest_only;  /* of the matches with one end, only the longest that passes is needed */
};

_Static_assert(EDGE_LOOKBEHIND <= UINT8_MAX, "the plan's lookbehind is a byte");

static inline struct scan_plan plan_scan(const acm_set *set, const struct scan_options *options,
                                         enum scan_output output) {
    /* A match can be ruled out by the text around it, and not only by which pattern it is of. */
    bool by_context = options->words || set->chains.covers;
    bool filters = by_context || options->labels, folds = set->list->casing == ACM_CASE_UNICODE;
    bool whole_characters = folds || options->words || options->units != ACM_UNITS_BYTES;
    return (struct scan_plan){
        .output = output,
        .folds = folds,
        .whole_characters = whole_characters,
        .keeps_text = whole_characters || output == OUTPUT_TEXT,
        .lookbehind = options->words ? EDGE_LOOKBEHIND : 4,
        .selects = filters || options->mode != ACM_MODE_ALL || output == OUTPUT_TEXT,
        .quiet_is_done = options->units == ACM_UNITS_BYTES,
        .counts_events = options->mode == ACM_MODE_ALL && !by_context && options->limit == UINT64_MAX,
        .skips_beaten = options->mode == ACM_MODE_FIRST && !filters && set->chains.unbeaten,
        .longest_only = options->mode == ACM_MODE_EARLIEST || output == OUTPUT_TEXT,
    };
}

#endif
