#include "lib/scan/select.h"

#include <assert.h>

#include "lib/forms/forms.h"
#include "lib/scan/edges.h"

enum verdict { JUDGED, MUST_WAIT, OUTPUT_FULL, NO_MEMORY };

/* ---- Labels and edges ---- */

static struct edge_text edge_text(const struct source *source) {
    return (struct edge_text){&source->text, source->plan.unicode, &source->set->list->rules};
}

/* Where every pattern has the same rule, an event that fails it loses all its matches at once. */
static void judge_shared_end(const struct source *source, struct event *event) {
    if (!source->plan.unicode || !source->plan.shared_end || event->end_passed || !(event->key | event->exact_key))
        return;
    struct edge_text text = edge_text(source);
    enum edge edge = edge_at_end(&text, source->options.end_edge, event->end, (struct slice){0});
    event->end_passed = edge == EDGE_YES;
    if (edge == EDGE_NO)
        event_clear(event);
}

static enum edge judge_edges(const struct source *source, const struct event *event, acm_match match) {
    const acm_list *list = source->set->list;
    const struct scan_plan *plan = &source->plan;
    struct edge_text text = edge_text(source);
    struct traits own = list_traits(list, match.index);
    struct slice pattern =
        plan->shared_start && plan->shared_end ? (struct slice){0} : pool_get(&list->patterns, match.index);
    enum edge start =
        edge_at_start(&text, own.start_edge ? own.start_edge - 1U : source->options.start_edge, match.start, pattern);
    enum edge end = event->end_passed ? EDGE_YES : EDGE_UNKNOWN;
    if (start != EDGE_NO && !plan->shared_end)
        end = edge_at_end(&text, own.end_edge ? own.end_edge - 1U : source->options.end_edge, match.end, pattern);
    return MIN(start, end);
}

static enum edge judge_match(const struct source *source, const struct event *event, struct candidate candidate) {
    if (!options_keep_label(&source->options, source->set->list, candidate.match.index))
        return EDGE_NO;
    return source->plan.unicode && form_has_edges(candidate.form) ? judge_edges(source, event, candidate.match)
                                                                  : EDGE_YES;
}

/* ---- The first event in the queue ---- */

static enum verdict judge(struct selector *s, struct source *source, struct event *event, input_offset frontier,
                          struct match_buffer *out, size_t *effort) {
    const struct chains *chains = &source->set->main.chains;
    const acm_mode mode = source->options.mode;
    for (judge_shared_end(source, event);; ++*effort) {
        event->key = source->plan.skips_beaten ? chains->unbeaten[event->key] : event->key;
        struct candidate next = event_peek(event, source);
        if (next.match.start >= event->cover)
            return JUDGED;
        size_t kept = 0;
        input_offset obstacle = picker_obstacle(&s->picker, mode, next.match, &kept);
        if (obstacle) {
            event_skip_to(event, source, obstacle);
            continue;
        }
        enum edge edge = judge_match(source, event, next);
        if (edge == EDGE_NO) {
            event_pass(event, source, next);
            continue;
        }
        /* An unfinished key that starts no later may turn out to be an allow phrase. */
        if (edge == EDGE_UNKNOWN || (chains->covers && next.match.start >= frontier))
            return MUST_WAIT;
        if (mode_is_leftmost(mode))
            return picker_add(&s->picker, (struct formed_match){next.match, next.form}, kept) ? JUDGED : NO_MEMORY;
        if (out->count == out->capacity)
            return OUTPUT_FULL;
        assert(next.match.index < source->set->list->patterns.count); /* an allow phrase covers itself */
        match_buffer_add(out, (struct formed_match){next.match, next.form});
        if (mode == ACM_MODE_EARLIEST)
            picker_resume_at(&s->picker, event->end);
        if (source->plan.longest_only)
            return JUDGED;
        event_pass_match(event, source, next);
    }
}

/* ---- What is settled ---- */

static bool is_useful_start(const struct selector *s, const struct source *source, input_offset start) {
    struct edge_text text = edge_text(source);
    return start >= s->picker.resume &&
           (!source->plan.unicode || !source->plan.shared_start ||
            edge_at_start(&text, source->options.start_edge, start, (struct slice){0}) != EDGE_NO);
}

/* An unfinished key that began inside a match already given out, or not at an edge, can never be used, so the search
 * forgets it. An allow phrase that began there would still count. */
static input_offset useful_frontier(const struct selector *s, struct source *source) {
    const acm_set *set = source->set;
    while (!set->main.chains.covers && search_is_partway(&source->search, &set->main.engine) &&
           !is_useful_start(s, source, source_main_frontier(source)))
        search_fall_back(&source->search, &set->main.engine);
    while (set->exact && search_is_partway(&source->exact_search, &set->exact->engine) &&
           !is_useful_start(s, source, source_exact_frontier(source)))
        search_fall_back(&source->exact_search, &set->exact->engine);
    return source_frontier(source);
}

/* Where the event's longest match that is still possible starts. The picks may yet change, so they rule nothing out. */
static input_offset earliest_start(const struct selector *s, struct source *source, struct event *event) {
    assert(event->end >= s->picker.resume);
    judge_shared_end(source, event);
    if (s->picker.resume)
        event_skip_to(event, source, s->picker.resume);
    for (struct candidate next; (next = event_peek(event, source)).match.start < event->cover;
         event_pass(event, source, next))
        if (judge_match(source, event, next) != EDGE_NO)
            return next.match.start;
    event_clear(event);
    return NO_OFFSET;
}

static bool index_waiting(struct selector *s, struct source *source) {
    s->indexed = MAX(s->indexed, event_queue_first_number(&s->queue));
    for (; s->indexed < s->queue.pushed; s->indexed++) {
        input_offset start = earliest_start(s, source, event_queue_find(&s->queue, s->indexed));
        if (start != NO_OFFSET && !heap_push(&s->waiting, (struct heap_entry){start, s->indexed}))
            return false;
    }
    return true;
}

/* Where the earliest match in the queue may start. An event's start only ever rises, so only the least in the heap
 * need be brought up to date, and a long queue costs nothing while it waits. */
static input_offset queue_bound(struct selector *s, struct source *source) {
    while (s->waiting.count) {
        struct event *event = event_queue_find(&s->queue, s->waiting.items[0].value);
        input_offset start = event ? earliest_start(s, source, event) : NO_OFFSET;
        assert(start >= s->waiting.items[0].key);
        if (start == s->waiting.items[0].key)
            return start;
        if (start == NO_OFFSET)
            heap_pop(&s->waiting);
        else
            heap_raise_first(&s->waiting, start);
    }
    return NO_OFFSET;
}

static input_offset current_bound(struct selector *s, struct source *source) {
    input_offset queued = queue_bound(s, source), frontier = useful_frontier(s, source);
    return MAX(MIN(queued, frontier), s->picker.resume);
}

/* Gives out the picks that no match still to come can displace. */
static acm_status release_picks(struct selector *s, struct source *source, struct match_buffer *out,
                                input_offset *bound) {
    if (!index_waiting(s, source))
        return ACM_NO_MEMORY;
    for (*bound = current_bound(s, source); picker_has_final(&s->picker, *bound);) {
        if (out->count == out->capacity)
            return ACM_MORE;
        struct formed_match pick = picker_take(&s->picker);
        match_buffer_add(out, pick);
        if (pick.match.end > *bound)
            *bound = current_bound(s, source);
    }
    return ACM_OK;
}

acm_status select_matches(struct selector *s, struct source *source, struct match_buffer *out, input_offset *bound,
                          size_t *effort) {
    if ((source->search.events.count || source->exact_search.events.count) && !event_queue_add_block(&s->queue, source))
        return ACM_NO_MEMORY;
    search_drop_events(&source->search);
    search_drop_events(&source->exact_search);
    input_offset frontier = source->set->main.chains.covers ? source_main_frontier(source) : 0;
    enum verdict verdict = JUDGED;
    size_t steps = 0;
    while (verdict == JUDGED && QUEUE_LENGTH(s->queue.events)) {
        struct event *event = &s->queue.events.items[s->queue.events.first];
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
