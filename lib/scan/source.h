/* The front of the pipeline: the text goes through the transform to the search, a block at a time. */
#ifndef LIB_SCAN_SOURCE_H
#define LIB_SCAN_SOURCE_H

#include "lib/scan/plan.h"
#include "lib/search/search.h"
#include "lib/text/transform.h"
#include "lib/text/window.h"

/* The later stages read this, and change it only through the functions of its parts. */
struct source {
    const acm_set *set;
    struct scan_options options;
    struct scan_plan plan;
    const struct unicode *unicode; /* set if the options need it */
    struct window text;
    struct transform transform;
    struct search search;
};

/* Searches the next block: ACM_MORE if there was one, ACM_OK at the end of the chunk. */
ALWAYS_INLINE acm_status source_next_block(struct source *s, size_t *effort) {
    input_offset limit = transform_limit(&s->text, s->plan.folds);
    struct slice block = {"", 0};
    if (s->transform.taken < limit)
        block = s->plan.folds ? transform_fold_block(&s->transform, &s->text, &s->set->engine.kernels, s->set->block)
                              : transform_plain_block(&s->transform, &s->text, s->set->block);
    else if (!s->text.final || s->search.complete) /* even an empty last chunk releases what was held back */
        return ACM_OK;
    *effort += block.length;
    bool last = s->text.final && s->transform.taken == limit;
    return block.data && search_block(&s->search, &s->set->engine, block, last) ? ACM_MORE : ACM_NO_MEMORY;
}

static inline search_offset source_frontier(const struct source *s) {
    return search_frontier(&s->search, &s->set->engine);
}

static inline const struct output_link *source_links(const struct source *s) {
    return s->set->engine.trie.links;
}

/* A caller's buffer for matches, in input offsets. */
struct match_buffer {
    acm_match *matches;
    size_t count, capacity;
};

#endif
