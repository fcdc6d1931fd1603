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
    const struct normalizer *normalizer; /* NULL if the text is searched as it is */
    const struct unicode *unicode;       /* NULL unless some match must be at an edge */
    bool has_clusters;                   /* some offsets cannot be a match's ends, as they are within a cluster */
    bool shared_start, shared_end;       /* at that end, the verdict on edges is the same for every pattern */
    bool whole_characters;               /* a character that a chunk cuts waits for the next */
    bool keeps_text;                     /* text that is not settled will be read again */
    uint8_t lookbehind;                  /* and so will this many bytes before it */

    bool selects;       /* some events are ruled out or held back; otherwise each is expanded straight into matches */
    bool quiet_is_done; /* a whole text in which the search finds nothing needs no other stage */
    bool counts_events; /* a count need not look at single matches */
    bool skips_beaten;  /* mode first may use chains.unbeaten */
    bool longest_only;  /* of the matches with one end, only the longest that passes is needed */
};

_Static_assert(EDGE_LOOKBEHIND <= UINT8_MAX, "the plan's lookbehind is a byte");

static inline struct scan_plan plan_scan(const acm_set *set, const struct scan_options *options,
                                         enum scan_output output) {
    const struct normalizer *normalizer = set->list->rules.normalizer;
    bool has_clusters = normalizer && normalizer_has_clusters(normalizer);
    bool own_edges = set->list->has_edges || set->list->forms; /* the rule differs between keys */
    bool edges = set->list->has_edges || options->start_edge != ACM_EDGE_ANY || options->end_edge != ACM_EDGE_ANY;
    /* Each key of an event's chain is a match of the pattern with its number, unless its label rules it out. */
    bool keys_are_matches =
        !edges && !has_clusters && !set->main.chains.covers && !set->main.owners && !set->exact && !set->list->forms;
    bool filters = !keys_are_matches || options->labels;
    bool whole_characters = normalizer || edges || options->units != ACM_UNITS_BYTES;
    return (struct scan_plan){
        .output = output,
        .normalizer = normalizer,
        .unicode = edges ? unicode_tables() : NULL,
        .has_clusters = has_clusters,
        .shared_start = !own_edges && options->start_edge != ACM_EDGE_INDICATOR,
        .shared_end = !own_edges && options->end_edge != ACM_EDGE_INDICATOR,
        .whole_characters = whole_characters,
        .keeps_text = whole_characters || output == OUTPUT_TEXT,
        .lookbehind = edges ? EDGE_LOOKBEHIND : 4,
        .selects = filters || options->mode != ACM_MODE_ALL || output == OUTPUT_TEXT,
        .quiet_is_done = options->units == ACM_UNITS_BYTES && !set->exact,
        .counts_events = options->mode == ACM_MODE_ALL && keys_are_matches && options->limit == UINT64_MAX,
        .skips_beaten = options->mode == ACM_MODE_FIRST && !filters && set->main.chains.unbeaten,
        .longest_only = options->mode == ACM_MODE_EARLIEST || output == OUTPUT_TEXT,
    };
}

#endif
