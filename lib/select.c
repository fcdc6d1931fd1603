/* Applies labels, words, allow phrases and the mode to the engine's events.
 *
 * Events wait in a queue until text that could change their verdict has been seen. Each is a chain of matches with one
 * end, longest first; a mode takes the first that it can use and jumps over those that it cannot. */
#include "lib/scan.h"

struct output {
    acm_match *matches;
    size_t count, capacity;
};

enum verdict { JUDGED, MUST_WAIT, OUTPUT_FULL, NO_MEMORY };

/* ---- The queue ---- */

/* An allow phrase also covers matches that end before it does. */
static void spread_covers(struct selection *s, size_t first_new) {
    uint64_t cover = UINT64_MAX;
    for (size_t i = s->count; i-- > s->first;) {
        struct pending *event = &s->events[i];
        if (i < first_new && (event->end <= cover || event->cover <= cover))
            break;
        cover = event->cover = MIN(event->cover, cover);
    }
}

static bool queue_block(acm_scan *scan) {
    struct selection *s = &scan->selection;
    const struct work *work = &scan->work;
    const uint32_t *covers = scan->set->covers;
    if (s->first && s->first >= s->count - s->first) {
        s->count -= s->first;
        memmove(s->events, s->events + s->first, s->count * sizeof *s->events);
        s->first = 0;
    }
    if (!ARRAY_RESERVE(s->events, s->capacity, s->count + work->count))
        return false;
    for (size_t i = 0; i < work->count; i++) {
        uint64_t end = scan->at.block_start + work->ends[i];
        uint32_t ref = work->refs[i];
        s->events[s->count++] = (struct pending){end, covers ? end - covers[ref] : end, ref, !scan->options.words};
    }
    if (covers)
        spread_covers(s, s->count - work->count);
    s->pushed += work->count;
    scan->at.next_event = work->count;
    return true;
}

/* ---- Words ---- */

static struct edge_text edge_text(const acm_scan *scan) {
    return (struct edge_text){&scan->window, scan->unicode, scan->at.final ? UINT64_MAX : scan->at.whole_end};
}

/* False while the text after the event is not there yet. An event that fails loses its matches. */
static bool judge_end(const acm_scan *scan, struct pending *event) {
    if (event->edge_ok || !event->ref)
        return true;
    struct edge_text text = edge_text(scan);
    enum edge edge = word_ends_at(&text, fold_original(&scan->fold, event->end));
    event->edge_ok = edge == EDGE_YES;
    if (edge == EDGE_NO)
        event->ref = 0;
    return edge != EDGE_UNKNOWN;
}

/* A match whose start is not known ends in the same unfinished character, so it waits and is judged again. */
static bool may_start_word(const acm_scan *scan, uint64_t start) {
    struct edge_text text = edge_text(scan);
    return word_starts_at(&text, fold_original(&scan->fold, start)) != EDGE_NO;
}

static bool passes(const acm_scan *scan, uint32_t ref, uint64_t start) {
    return scan_keeps_label(scan, ref) && (!scan->options.words || may_start_word(scan, start));
}

/* ---- Modes ---- */

/* The first pick that ends after `start`. */
static size_t pick_after(const struct spans *picks, uint64_t start) {
    size_t low = picks->first, high = picks->count;
    if (low == high || picks->items[high - 1].end <= start)
        return high;
    for (size_t step = 1; high - low > step; step *= 2) {
        if (picks->items[high - 1 - step].end <= start) {
            low = high - step;
            break;
        }
    }
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (picks->items[middle].end <= start)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* 0 if the mode can use a match that ends after all others so far; else the end of the match that is in its way.
 * `*place` is the first pick that it would displace. */
static uint64_t obstacle(const acm_scan *scan, uint32_t ref, uint64_t start, size_t *place) {
    const struct selection *s = &scan->selection;
    if (start < s->resume)
        return s->resume;
    *place = pick_after(&s->picks, start);
    if (*place == s->picks.count)
        return 0;
    const struct span *rival = &s->picks.items[*place];
    bool wins =
        start < rival->start || (start == rival->start && (scan->options.mode == ACM_MODE_LONGEST || ref < rival->ref));
    return wins ? 0 : rival->end;
}

/* Moves the event on to its next match that nothing seen so far rules out, and returns that match's start. */
ALWAYS_INLINE uint64_t next_viable(const acm_scan *scan, struct pending *event, size_t *place, size_t *effort) {
    const struct link *links = scan->set->trie.links;
    const struct options *o = &scan->options;
    const uint32_t *unbeaten =
        o->mode == ACM_MODE_FIRST && !o->words && !o->labels && !scan->set->covers ? scan->set->unbeaten : NULL;
    for (; (event->ref = unbeaten ? unbeaten[event->ref] : event->ref); ++*effort) {
        uint64_t start = event->end - links[event->ref].length;
        if (start >= event->cover)
            break;
        uint64_t in_the_way = obstacle(scan, event->ref, start, place);
        if (in_the_way)
            event->ref = chain_within(scan->set, event->ref, event->end - in_the_way);
        else if (passes(scan, event->ref, start))
            return start;
        else
            event->ref = links[event->ref].next;
    }
    event->ref = 0;
    return UINT64_MAX;
}

static void give(const acm_scan *scan, struct output *out, struct span span) {
    out->matches[out->count++] =
        (acm_match){fold_original(&scan->fold, span.start), fold_original(&scan->fold, span.end), span.ref - 1};
}

static enum verdict judge(acm_scan *scan, struct pending *event, uint64_t frontier, struct output *out,
                          size_t *effort) {
    struct selection *s = &scan->selection;
    acm_mode mode = scan->options.mode;
    bool end_known = judge_end(scan, event);
    for (;;) {
        size_t place = 0;
        struct span span = {.start = next_viable(scan, event, &place, effort), .end = event->end};
        span.ref = event->ref;
        if (!span.ref)
            return JUDGED;
        if (!end_known || (scan->set->covers && span.start >= frontier))
            return MUST_WAIT;
        if (mode == ACM_MODE_LONGEST || mode == ACM_MODE_FIRST) {
            s->picks.count = place;
            return spans_push(&s->picks, span) ? JUDGED : NO_MEMORY;
        }
        if (out->count == out->capacity)
            return OUTPUT_FULL;
        give(scan, out, span);
        if (mode == ACM_MODE_EARLIEST)
            s->resume = span.end;
        if (mode == ACM_MODE_EARLIEST || scan->at.purpose == FOR_REPLACE)
            return JUDGED;
        event->ref = scan->set->trie.links[span.ref].next;
    }
}

/* ---- What is settled ---- */

/* An unfinished key that began inside a match already given out, or inside a word, can never be used, so the engine
 * forgets it. An allow phrase that began there would still count. */
static uint64_t useful_frontier(acm_scan *scan) {
    for (uint32_t *state = &scan->at.engine.state;; *state = trie_fail(&scan->set->trie, *state)) {
        uint64_t frontier = scan_frontier(scan);
        if (scan->set->covers || frontier == scan->at.searched ||
            (frontier >= scan->selection.resume && (!scan->options.words || may_start_word(scan, frontier))))
            return frontier;
    }
}

/* Where the event's longest match that is still possible starts. The picks may yet change, so they rule nothing out. */
static uint64_t earliest_start(const acm_scan *scan, struct pending *event) {
    const struct link *links = scan->set->trie.links;
    judge_end(scan, event);
    event->ref = chain_within(scan->set, event->ref, event->end - scan->selection.resume);
    for (; event->ref; event->ref = links[event->ref].next) {
        uint64_t start = event->end - links[event->ref].length;
        if (start >= event->cover)
            break;
        if (passes(scan, event->ref, start))
            return start;
    }
    event->ref = 0;
    return UINT64_MAX;
}

static struct pending *numbered_event(const struct selection *s, uint64_t number) {
    return s->pushed - number <= s->count - s->first ? &s->events[s->count - (s->pushed - number)] : NULL;
}

static bool index_waiting(acm_scan *scan) {
    struct selection *s = &scan->selection;
    for (s->indexed = MAX(s->indexed, s->pushed - (s->count - s->first)); s->indexed < s->pushed; s->indexed++) {
        uint64_t start = earliest_start(scan, numbered_event(s, s->indexed));
        if (start != UINT64_MAX && !heap_push(&s->waiting, (struct heap_entry){start, s->indexed}))
            return false;
    }
    return true;
}

/* Where the earliest match in the queue may start. An event's start only ever rises, so only the least in the heap
 * need be brought up to date, and a long queue costs nothing while it waits. */
static uint64_t queue_bound(acm_scan *scan) {
    struct selection *s = &scan->selection;
    while (s->waiting.count) {
        struct pending *event = numbered_event(s, s->waiting.items[0].value);
        uint64_t start = event ? earliest_start(scan, event) : UINT64_MAX;
        if (start == s->waiting.items[0].key)
            return start;
        if (start == UINT64_MAX)
            heap_pop(&s->waiting);
        else
            heap_raise_first(&s->waiting, start);
    }
    return UINT64_MAX;
}

static uint64_t current_bound(acm_scan *scan) {
    uint64_t queued = queue_bound(scan), frontier = useful_frontier(scan);
    return MAX(MIN(queued, frontier), scan->selection.resume);
}

/* Gives out the picks that no match still to come can displace. */
static acm_status release_picks(acm_scan *scan, struct output *out) {
    struct selection *s = &scan->selection;
    if (!index_waiting(scan))
        return ACM_NO_MEMORY;
    uint64_t bound = current_bound(scan);
    while (s->picks.first < s->picks.count && s->picks.items[s->picks.first].start < bound) {
        if (out->count == out->capacity)
            return ACM_MORE;
        struct span pick = s->picks.items[s->picks.first++];
        give(scan, out, pick);
        s->resume = pick.end;
        if (pick.end > bound)
            bound = current_bound(scan);
    }
    scan_set_bound(scan, bound);
    return ACM_OK;
}

acm_status select_matches(acm_scan *scan, acm_match *matches, size_t capacity, size_t *written, size_t *effort) {
    struct selection *s = &scan->selection;
    struct output out = {matches, 0, capacity};
    enum verdict verdict = scan->at.next_event == scan->work.count || queue_block(scan) ? JUDGED : NO_MEMORY;
    uint64_t frontier = scan_frontier(scan);
    size_t steps = 0;
    while (verdict == JUDGED && s->first < s->count) {
        verdict = steps < SCAN_SLICE ? judge(scan, &s->events[s->first], frontier, &out, &steps) : OUTPUT_FULL;
        s->first += verdict == JUDGED;
    }
    *effort += steps;
    acm_status status = verdict == NO_MEMORY     ? ACM_NO_MEMORY
                        : verdict == OUTPUT_FULL ? ACM_MORE
                                                 : release_picks(scan, &out);
    *written = out.count;
    return status;
}
