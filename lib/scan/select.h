/* Takes the search's events through labels, edges, allow phrases and the mode.
 *
 * An event is a chain of matches with one end, longest first. The stages judge one match at a time, and not a list
 * each, so that a mode can jump over the matches that it has no use for without their ever being made. */
#ifndef LIB_SCAN_SELECT_H
#define LIB_SCAN_SELECT_H

#include "lib/scan/allow.h"
#include "lib/scan/modes.h"
#include "lib/scan/source.h"
#include "lib/util/heap.h"

struct selector {
    struct event_queue queue;
    struct picker picker;
    struct heap waiting; /* the numbers of the events that had to wait, by the earliest start that each might have */
    uint64_t indexed;    /* events with lower numbers have been put in `waiting`, or never waited */
};

/* Gives the matches that the text so far has made certain: ACM_MORE if there are others, else ACM_OK, and then no match
 * to come starts before `*bound`. */
acm_status select_matches(struct selector *s, struct source *source, struct match_buffer *out, input_offset *bound,
                          size_t *effort);

void selector_rewind(struct selector *s);
void selector_trim(struct selector *s);
size_t selector_memory(const struct selector *s);

#endif
