/* The allow stage: a queue in which events wait for text that could still change their verdict, each knowing which of
 * its matches lie inside an allow phrase. */
#ifndef LIB_SCAN_ALLOW_H
#define LIB_SCAN_ALLOW_H

#include "lib/search/search.h"
#include "lib/util/queue.h"

/* An event whose matches have not all been judged. */
struct pending {
    search_offset end;
    search_offset cover; /* a match that starts here or later is inside an allow phrase; it only ever falls */
    key_id key;          /* the next of its chain to judge */
    bool end_passed;     /* it is known to end at an edge */
};

struct event_queue {
    QUEUE(struct pending) events;
    uint64_t pushed; /* events are numbered from the start of the text, and this is the next one's number */
};

/* Adds the events of the search's block. `covers` is as in struct chains. False if memory runs out. */
bool event_queue_add_block(struct event_queue *queue, const struct search *search, const uint32_t *covers);

static inline uint64_t event_queue_first_number(const struct event_queue *queue) {
    return queue->pushed - QUEUE_LENGTH(queue->events);
}

/* NULL if that event has left the queue. */
static inline struct pending *event_queue_find(const struct event_queue *queue, uint64_t number) {
    uint64_t first = event_queue_first_number(queue);
    return number >= first ? &queue->events.items[queue->events.first + (number - first)] : NULL;
}

#endif
