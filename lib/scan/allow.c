#include "lib/scan/allow.h"

#include <assert.h>

/* Where the longest allow phrase that ends with the event starts; or the event's end, if there is none. */
static input_offset own_cover(struct source *source, const struct event *event) {
    const struct chains *chains = &source->set->main.chains;
    for (key_id key = event->key; chains->covers && chains->covers[key];) {
        input_offset start = source_match_start(source, event->search_end - chains->covers[key]);
        if (start != NO_OFFSET)
            return start;
        key = chain_within(chains, source_links(source), key, chains->covers[key] - 1);
    }
    return event->end;
}

/* An allow phrase also covers matches that end before it does. */
static void spread_covers(struct event_queue *queue, size_t first_new) {
    input_offset cover = NO_OFFSET;
    for (size_t i = queue->events.end; i-- > queue->events.first;) {
        struct event *event = &queue->events.items[i];
        if (i < first_new && (event->end <= cover || event->cover <= cover))
            break;
        cover = event->cover = MIN(event->cover, cover);
    }
}

/* Adds the exact search's events from the `*next`th on that end before `before`. */
static void add_exact_events(struct event_queue *queue, const struct search *exact, size_t *next, input_offset before) {
    for (; *next < exact->events.count && exact->start + exact->events.ends[*next] < before; ++*next) {
        input_offset end = exact->start + exact->events.ends[*next];
        assert(queue->events.items);
        struct event *last = QUEUE_LENGTH(queue->events) ? &queue->events.items[queue->events.end - 1] : NULL;
        if (!last || last->end != end)
            *(last = &queue->events.items[queue->events.end++]) = (struct event){.end = end, .cover = end};
        last->exact_key = exact->events.keys[*next];
    }
}

bool event_queue_add_block(struct event_queue *queue, struct source *source) {
    const struct search *search = &source->search, *exact = &source->exact_search;
    if (!QUEUE_RESERVE(queue->events, search->events.count + exact->events.count))
        return false;
    size_t first_new = queue->events.end, next_exact = 0;
    for (size_t i = 0; i < search->events.count; i++) {
        struct event event = {.search_end = search->start + search->events.ends[i], .key = search->events.keys[i]};
        if ((event.end = source_match_end(source, event.search_end)) == NO_OFFSET)
            continue;
        event.cover = own_cover(source, &event);
        if (exact->events.count)
            add_exact_events(queue, exact, &next_exact, event.end);
        queue->events.items[queue->events.end++] = event;
    }
    add_exact_events(queue, exact, &next_exact, NO_OFFSET);
    if (source->set->main.chains.covers)
        spread_covers(queue, first_new);
    queue->pushed += queue->events.end - first_new;
    return true;
}
