/* A growable array that is emptied from the front. The items in use are [first, end). A zeroed one is empty. */
#ifndef LIB_UTIL_QUEUE_H
#define LIB_UTIL_QUEUE_H

#include "base/compiler.h"

#define QUEUE(type)                  \
    struct {                         \
        type *items;                 \
        size_t first, end, capacity; \
    }

#define QUEUE_FIELDS(q) &(q).items, &(q).first, &(q).end, &(q).capacity, sizeof *(q).items
#define QUEUE_LENGTH(q) ((q).end - (q).first)
#define QUEUE_MEMORY(q) ((q).capacity * sizeof *(q).items)
#define QUEUE_CLEAR(q) ((q).first = (q).end = 0)
/* Makes room for `more` items at `end`, which may move those in use. False if memory runs out. */
#define QUEUE_RESERVE(q, more) (LIKELY((q).capacity - (q).end >= (more)) || queue_grow(QUEUE_FIELDS(q), more))
/* Gives memory back if most of it is spare, so that the items that have gone pay for the copy; all of it, if empty. */
#define QUEUE_TRIM(q) queue_trim(QUEUE_FIELDS(q))

bool queue_grow(void *items_pointer, size_t *first, size_t *end, size_t *capacity, size_t item_size, size_t more);
void queue_trim(void *items_pointer, size_t *first, size_t *end, size_t *capacity, size_t item_size);

#endif
