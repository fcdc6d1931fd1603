/* The allow stage: a queue in which events wait for text that could still change their verdict, each knowing which of
 * its matches lie inside an allow phrase. */
#ifndef LIB_SCAN_ALLOW_H
#define LIB_SCAN_ALLOW_H

#include "lib/scan/event.h"
#include "lib/util/queue.h"

struct event_queue {
    QUEUE(struct event) events;
    uint64_t pushed; /* events are numbered from the start of the text, and this is the next one's number */
};

/* Adds the events of the source's block. False if memory runs out. */
bool event_queue_add_block(struct event_queue *queue, struct source *source);

static inline uint64_t event_queue_first_number(const struct event_queue *queue) {
    return queue->pushed - QUEUE_LENGTH(queue->events);
}

/* NULL if that event has left the queue. */
static inline struct event *event_queue_find(const struct event_queue *queue, uint64_t number) {
    uint64_t first = event_queue_first_number(queue);
    return number >= first ? &queue->events.items[queue->events.first + (number - first)] : NULL;
}

#endif
