#include "lib/util/queue.h"

#include <stdlib.h>

#include "base/buf.h"

static char *items_at(const void *items_pointer) {
    char *items;
    memcpy(&items, items_pointer, sizeof items);
    return items;
}

static void move_to_front(char *items, size_t *first, size_t *end, size_t item_size) {
    *end -= *first;
    memmove(items, items + *first * item_size, *end * item_size);
    *first = 0;
}

bool queue_grow(void *items_pointer, size_t *first, size_t *end, size_t *capacity, size_t item_size, size_t more) {
    if (*first && *first >= *end - *first)
        move_to_front(items_at(items_pointer), first, end, item_size);
    return *end + more <= *capacity || array_grow(items_pointer, capacity, *end + more, item_size);
}

void queue_trim(void *items_pointer, size_t *first, size_t *end, size_t *capacity, size_t item_size) {
    char *items = items_at(items_pointer), *smaller = NULL;
    if (*first == *end) {
        free(items);
        *first = *end = 0;
    } else {
        if (*capacity <= 4 * (*end - *first) + 8)
            return;
        move_to_front(items, first, end, item_size);
        if (!(smaller = realloc(items, *end * item_size)))
            return;
    }
    *capacity = *end;
    memcpy(items_pointer, &smaller, sizeof smaller);
}
