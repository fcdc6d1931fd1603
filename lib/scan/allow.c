#include "lib/scan/allow.h"

/* An allow phrase also covers matches that end before it does. */
static void spread_covers(struct event_queue *queue, size_t first_new) {
    search_offset cover = UINT64_MAX;
    for (size_t i = queue->events.end; i-- > queue->events.first;) {
        struct pending *event = &queue->events.items[i];
        if (i < first_new && (event->end <= cover || event->cover <= cover))
            break;
        cover = event->cover = MIN(event->cover, cover);
    }
}

bool event_queue_add_block(struct event_queue *queue, const struct search *search, const uint32_t *covers) {
    const struct scratch *found = &search->events;
    if (!QUEUE_RESERVE(queue->events, found->count))
        return false;
    for (size_t i = 0; i < found->count; i++) {
        search_offset end = search->start + found->ends[i];
        key_id key = found->keys[i];
        queue->events.items[queue->events.end++] = (struct pending){end, covers ? end - covers[key] : end, key, false};
    }
    if (covers)
        spread_covers(queue, queue->events.end - found->count);
    queue->pushed += found->count;
    return true;
}
