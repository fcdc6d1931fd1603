#include "lib/scan/select.h"

#include <assert.h>

#include "lib/scan/edges.h"

enum verdict { JUDGED, MUST_WAIT, OUTPUT_FULL, NO_MEMORY };

/* ---- Labels and edges ---- */

/* False while the text after the event is not there yet. An event that fails loses its matches. */
static bool judge_end(const struct source *source, struct pending *event) {
    if (!source->options.words || event->end_passed || !event->key)
        return true;
    enum edge edge = word_ends_at(&source->text, source->unicode, transform_to_input(&source->transform, event->end));
    event->end_passed = edge == EDGE_YES;
    if (edge == EDGE_NO)
        event->key = 0;
    return edge != EDGE_UNKNOWN;
}

/* A match whose start is not known ends in the same unfinished character, so it waits and is judged again. */
static bool may_start_at(const struct source *source, search_offset start) {
    return !source->options.words ||
           word_starts_at(&source->text, source->unicode, transform_to_input(&source->transform, start)) != EDGE_NO;
}

static bool passes(const struct source *source, key_id key, search_offset start) {
    return options_keep_label(&source->options, source->set->list, key - 1) && may_start_at(source, start);
}

/* ---- The first event in the queue ---- */

/* Moves the event on to its next match that nothing seen so far rules out. That has no key if there is none. */
ALWAYS_INLINE struct pick next_viable(const struct selector *s, const struct source *source, struct pending *event,
                                      size_t *kept, size_t *effort) {
    const struct output_link *links = source_links(source);
    const struct chains *chains = &source->set->chains;
    for (; (event->key = source->plan.skips_beaten ? chains->unbeaten[event->key] : event->key); ++*effort) {
        struct pick match = {event->end - links[event->key].length, event->end, event->key};
        if (match.start >= event->cover)
            break;
        search_offset obstacle = picker_obstacle(&s->picker, source->options.mode, match, kept);
        if (obstacle)
            event->key = chain_within(chains, links, event->key, event->end - obstacle);
        else if (passes(source, match.key, match.start))
            return match;
        else
            event->key = links[event->key].next;
    }
    event->key = 0;
    return (struct pick){0};
}

static void give(const struct source *source, struct match_buffer *out, struct pick match) {
    assert(match.key <= source->set->list->patterns.count); /* an allow phrase covers itself */
    out->matches[out->count++] = (acm_match){transform_to_input(&source->transform, match.start),
                                             transform_to_input(&source->transform, match.end), match.key - 1};
}

static enum verdict judge(struct selector *s, const struct source *source, struct pending *event,
                          search_offset frontier, struct match_buffer *out, size_t *effort) {
    bool end_known = judge_end(source, event);
    for (;;) {
        size_t kept = 0;
        struct pick match = next_viable(s, source, event, &kept, effort);
        if (!match.key)
            return JUDGED;
        /* An unfinished key that starts no later may turn out to be an allow phrase. */
        if (!end_known || (source->set->chains.covers && match.start >= frontier))
            return MUST_WAIT;
        if (mode_is_leftmost(source->options.mode))
            return picker_add(&s->picker, match, kept) ? JUDGED : NO_MEMORY;
        if (out->count == out->capacity)
            return OUTPUT_FULL;
        give(source, out, match);
        if (source->options.mode == ACM_MODE_EARLIEST)
            picker_resume_at(&s->picker, match.end);
        if (source->plan.longest_only)
            return JUDGED;
        event->key = source_links(source)[match.key].next;
    }
}

/* ---- What is settled ---- */

/* An unfinished key that began inside a match already given out, or inside a word, can never be used, so the search
 * forgets it. An allow phrase that began there would still count. */
static search_offset useful_frontier(const struct selector *s, struct source *source) {
    for (;; search_fall_back(&source->search, &source->set->engine)) {
        search_offset frontier = source_frontier(source);
        if (source->set->chains.covers || frontier == source->search.end ||
            (frontier >= s->picker.resume && may_start_at(source, frontier)))
            return frontier;
    }
}

/* Where the event's longest match that is still possible starts. The picks may yet change, so they rule nothing out. */
static search_offset earliest_start(const struct selector *s, const struct source *source, struct pending *event) {
    const struct output_link *links = source_links(source);
    assert(event->end >= s->picker.resume);
    judge_end(source, event);
    event->key = chain_within(&source->set->chains, links, event->key, event->end - s->picker.resume);
    for (; event->key; event->key = links[event->key].next) {
        search_offset start = event->end - links[event->key].length;
        if (start >= event->cover)
            break;
        if (passes(source, event->key, start))
            return start;
    }
    event->key = 0;
    return UINT64_MAX;
}

static bool index_waiting(struct selector *s, const struct source *source) {
    s->indexed = MAX(s->indexed, event_queue_first_number(&s->queue));
    for (; s->indexed < s->queue.pushed; s->indexed++) {
        search_offset start = earliest_start(s, source, event_queue_find(&s->queue, s->indexed));
        if (start != UINT64_MAX && !heap_push(&s->waiting, (struct heap_entry){start, s->indexed}))
            return false;
    }
    return true;
}

/* Where the earliest match in the queue may start. An event's start only ever rises, so only the least in the heap
 * need be brought up to date, and a long queue costs nothing while it waits. */
static search_offset queue_bound(struct selector *s, const struct source *source) {
    while (s->waiting.count) {
        struct pending *event = event_queue_find(&s->queue, s->waiting.items[0].value);
        search_offset start = event ? earliest_start(s, source, event) : UINT64_MAX;
        assert(start >= s->waiting.items[0].key);
        if (start == s->waiting.items[0].key)
            return start;
        if (start == UINT64_MAX)
            heap_pop(&s->waiting);
        else
            heap_raise_first(&s->waiting, start);
    }
    return UINT64_MAX;
}

static search_offset current_bound(struct selector *s, struct source *source) {
    search_offset queued = queue_bound(s, source), frontier = useful_frontier(s, source);
    return MAX(MIN(queued, frontier), s->picker.resume);
}

/* Gives out the picks that no match still to come can displace. */
static acm_status release_picks(struct selector *s, struct source *source, struct match_buffer *out,
                                search_offset *bound) {
    if (!index_waiting(s, source))
        return ACM_NO_MEMORY;
    for (*bound = current_bound(s, source); picker_has_final(&s->picker, *bound);) {
        if (out->count == out->capacity)
            return ACM_MORE;
        struct pick pick = picker_take(&s->picker);
        give(source, out, pick);
        if (pick.end > *bound)
            *bound = current_bound(s, source);
    }
    return ACM_OK;
}

acm_status select_matches(struct selector *s, struct source *source, struct match_buffer *out, search_offset *bound,
                          size_t *effort) {
    if (source->search.events.count && !event_queue_add_block(&s->queue, &source->search, source->set->chains.covers))
        return ACM_NO_MEMORY;
    search_drop_events(&source->search);
    search_offset frontier = source_frontier(source);
    enum verdict verdict = JUDGED;
    size_t steps = 0;
    while (verdict == JUDGED && QUEUE_LENGTH(s->queue.events)) {
        struct pending *event = &s->queue.events.items[s->queue.events.first];
        verdict = steps < CALL_EFFORT ? judge(s, source, event, frontier, out, &steps) : OUTPUT_FULL;
        s->queue.events.first += verdict == JUDGED;
    }
    *effort += steps;
    if (!QUEUE_LENGTH(s->queue.events))
        QUEUE_CLEAR(s->queue.events);
    return verdict == NO_MEMORY     ? ACM_NO_MEMORY
           : verdict == OUTPUT_FULL ? ACM_MORE
                                    : release_picks(s, source, out, bound);
}

void selector_rewind(struct selector *s) {
    QUEUE_CLEAR(s->queue.events);
    QUEUE_CLEAR(s->picker.picks);
    s->queue.pushed = s->picker.resume = s->waiting.count = s->indexed = 0;
}

void selector_trim(struct selector *s) {
    QUEUE_TRIM(s->queue.events);
    QUEUE_TRIM(s->picker.picks);
    heap_trim(&s->waiting);
}

size_t selector_memory(const struct selector *s) {
    return QUEUE_MEMORY(s->queue.events) + QUEUE_MEMORY(s->picker.picks) +
           s->waiting.capacity * sizeof *s->waiting.items;
}
