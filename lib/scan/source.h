/* The front of the pipeline: the text goes through the transform to the search, a block at a time. Exact patterns have
 * a search of their own, of the input itself. */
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
    struct window text;
    struct transform transform;
    struct search search, exact_search;
};

/* Searches the next block: ACM_MORE if there was one, ACM_OK at the end of the chunk. */
ALWAYS_INLINE acm_status source_next_block(struct source *s, size_t *effort) {
    const acm_set *set = s->set;
    struct block block;
    if (!s->plan.normalizer)
        block = transform_plain_block(&s->transform, &s->text, set->block);
    else if (!transform_block(&s->transform, s->plan.normalizer, &set->main.engine.kernels, &s->text, set->block,
                              &block))
        return ACM_NO_MEMORY;
    if (!block.input.length &&
        (!s->text.final || s->search.complete)) /* an empty last one releases what was held back */
        return ACM_OK;
    *effort += MAX(block.input.length, block.output.length);
    bool last = s->text.final && s->transform.rewriter.taken == s->text.end;
    return search_block(&s->search, &set->main.engine, block.output, last) &&
                   (!set->exact || search_block(&s->exact_search, &set->exact->engine, block.input, last))
               ? ACM_MORE
               : ACM_NO_MEMORY;
}

/* ---- From search offsets to input offsets; see transform.h ---- */

static inline bool source_is_level(const struct source *s) {
    return !s->plan.normalizer || (!s->plan.has_clusters && transform_is_level(&s->transform));
}

static inline input_offset source_match_start(struct source *s, search_offset at) {
    return source_is_level(s) ? at : transform_match_start(&s->transform, s->plan.normalizer, &s->text, at);
}

static inline input_offset source_match_end(struct source *s, search_offset at) {
    return source_is_level(s) ? at : transform_match_end(&s->transform, s->plan.normalizer, &s->text, at);
}

/* No event to come from the main search has a match that starts before this. */
static inline input_offset source_main_frontier(struct source *s) {
    search_offset at = search_frontier(&s->search, &s->set->main.engine);
    return s->plan.normalizer ? transform_bound(&s->transform, at) : at;
}

/* The same for the other search. */
static inline input_offset source_exact_frontier(const struct source *s) {
    return s->set->exact ? search_frontier(&s->exact_search, &s->set->exact->engine) : NO_OFFSET;
}

static inline input_offset source_frontier(struct source *s) {
    input_offset transformed = source_main_frontier(s), exact = source_exact_frontier(s);
    return MIN(transformed, exact);
}

static inline const struct output_link *source_links(const struct source *s) {
    return s->set->main.engine.trie.links;
}

/* A caller's buffer for matches, in input offsets. */
struct match_buffer {
    acm_match *matches;
    size_t count, capacity;
    uint8_t *forms; /* beside them, if they are wanted and the set has forms */
};

struct formed_match {
    acm_match match;
    acm_form form;
};

static inline void match_buffer_add(struct match_buffer *buffer, struct formed_match found) {
    if (buffer->forms)
        buffer->forms[buffer->count] = (uint8_t)found.form;
    buffer->matches[buffer->count++] = found.match;
}

#endif
