/* An event whose matches are being judged, as a cursor over them: by start, then index, then form. Its chain from the
 * main search and its chain from the exact one are merged as they are read. */
#ifndef LIB_SCAN_EVENT_H
#define LIB_SCAN_EVENT_H

#include "lib/scan/source.h"

struct event {
    input_offset end;
    input_offset cover; /* a match that starts here or later is inside an allow phrase; it only ever falls */
    search_offset search_end;
    key_id key, exact_key; /* the next of each chain to judge */
    bool end_passed;       /* the scan's own rule for edges is known to hold at its end */
};

/* Its `start` is NO_OFFSET if the event has no more. */
struct candidate {
    acm_match match;
    acm_form form;
    bool exact;
};

static inline void event_clear(struct event *event) {
    event->key = event->exact_key = 0;
}

ALWAYS_INLINE struct candidate event_peek(struct event *event, struct source *source) {
    const struct output_link *links = source_links(source);
    struct candidate next = {.match = {.start = NO_OFFSET, .end = event->end}};
    for (; event->key; event->key = links[event->key].next) {
        next.match.start = source_match_start(source, event->search_end - links[event->key].length);
        next.match.index = matcher_index(&source->set->main, event->key);
        next.form = matcher_form(&source->set->main, event->key);
        if (LIKELY(next.match.start != NO_OFFSET))
            break;
    }
    if (LIKELY(!event->exact_key))
        return next;
    const struct matcher *matcher = source->set->exact;
    acm_match exact = {.start = event->end - matcher->engine.trie.links[event->exact_key].length,
                       .end = event->end,
                       .index = matcher_index(matcher, event->exact_key)};
    acm_form form = matcher_form(matcher, event->exact_key);
    bool first = exact.start != next.match.start   ? exact.start < next.match.start
                 : exact.index != next.match.index ? exact.index < next.match.index
                                                   : form < next.form;
    return first ? (struct candidate){exact, form, true} : next;
}

/* Moves past the candidate that was peeked at. */
static inline void event_pass(struct event *event, const struct source *source, struct candidate candidate) {
    if (candidate.exact)
        event->exact_key = source->set->exact->engine.trie.links[event->exact_key].next;
    else
        event->key = source_links(source)[event->key].next;
}

/* The same for one that is given out, and so also past its pattern's other keys with the same span. */
static inline void event_pass_match(struct event *event, struct source *source, struct candidate candidate) {
    event_pass(event, source, candidate);
    for (struct candidate next; (source->set->list->forms || source->set->exact) &&
                                (next = event_peek(event, source)).match.start == candidate.match.start &&
                                next.match.index == candidate.match.index;)
        event_pass(event, source, next);
}

/* Moves past all that start before `start`, in logarithmic time. */
static inline void event_skip_to(struct event *event, const struct source *source, input_offset start) {
    const acm_set *set = source->set;
    search_offset from = source_is_level(source) ? start : offset_map_reverse(&source->transform.rewriter.map, start);
    event->key = chain_within(&set->main.chains, source_links(source), event->key,
                              event->search_end - MIN(from, event->search_end));
    if (event->exact_key)
        event->exact_key =
            chain_within(&set->exact->chains, set->exact->engine.trie.links, event->exact_key, event->end - start);
}

#endif
