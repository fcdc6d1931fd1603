/* A binary min-heap of numbers, each with a value. A zeroed one is empty. */
#ifndef LIB_UTIL_HEAP_H
#define LIB_UTIL_HEAP_H

#include "base/compiler.h"

struct heap_entry {
    uint64_t key, value;
};

struct heap {
    struct heap_entry *items; /* the least key is first */
    size_t count, capacity;
};

/* False if memory runs out. */
bool heap_push(struct heap *heap, struct heap_entry entry);
/* Gives the first entry a key that is no lower. */
void heap_raise_first(struct heap *heap, uint64_t key);
void heap_pop(struct heap *heap);
/* Gives memory back if most of it is spare. */
void heap_trim(struct heap *heap);

#endif
