/* The stages of a scan, in order. Each owns its state, and plan.h says which of them a text needs.
 *
 *   stage      file               gives                                          counted in
 *   transform  text/transform.c   blocks of text, folded and normalised          input to search offsets
 *   search     search/search.c    events: where keys end                         search offsets
 *   edges      scan/edges.c       whether a match starts and ends at an edge     input offsets
 *   allow      scan/allow.c       events that no allow phrase can still cover    input offsets
 *   mode       scan/modes.c       the matches that are picked                    input offsets
 *   output     this file, count.c or replace.c, with units.c                     input to unit offsets
 *
 * source.h drives the first two stages, and select.c the next three; expand.c stands in for those when they would
 * rule nothing out. */
#ifndef LIB_SCAN_PIPELINE_H
#define LIB_SCAN_PIPELINE_H

#include "lib/scan/expand.h"
#include "lib/scan/select.h"
#include "lib/scan/source.h"
#include "lib/scan/units.h"

struct pipeline {
    struct source source;
    struct selector selector;
    struct expansion expansion;
    struct units units;
    input_offset bound; /* no match that is still to be given out starts before it; it never falls */
    uint64_t given;     /* matches that pipeline_collect has given */
};

/* The matches that the current block makes certain, in input offsets: ACM_OK once it has no more, else ACM_MORE. */
acm_status pipeline_block_matches(struct pipeline *p, struct match_buffer *out, size_t *effort);
/* In place of that, for a caller that has read the block's events itself. */
void pipeline_skip_block(struct pipeline *p);
/* After either: ACM_MORE if there is another block, ACM_OK at the end of the chunk. */
acm_status pipeline_next_block(struct pipeline *p, size_t *effort);
/* Matches from block after block, up to the limit, and in the caller's units if `in_units`: ACM_OK at the end of the
 * chunk, else ACM_MORE. */
acm_status pipeline_collect(struct pipeline *p, struct match_buffer *out, size_t *effort, bool in_units);

struct chunk_progress {
    unit_offset offset, settled;
};

/* Lets go of a chunk whose matches are all out. False if memory runs out. */
bool pipeline_end_chunk(struct pipeline *p, struct chunk_progress *progress);

static inline void pipeline_rewind(struct pipeline *p) {
    window_rewind(&p->source.text);
    transform_rewind(&p->source.transform);
    search_rewind(&p->source.search);
    if (p->source.plan.selects) {
        search_rewind(&p->source.exact_search);
        selector_rewind(&p->selector);
    }
    p->expansion = (struct expansion){0};
    p->units = (struct units){0};
    p->bound = p->given = 0;
}

/* After a rewind, this frees everything. */
void pipeline_trim(struct pipeline *p);
size_t pipeline_memory(const struct pipeline *p);

#endif
