/* Searches one block of text. Every path gives the same thing: each place where a key ends, in order, with the longest
 * key that ends there. */
#ifndef LIB_ENGINE_H
#define LIB_ENGINE_H

#include "lib/set.h"

/* What a text carries from block to block. Zero at its start. */
struct engine {
    uint32_t state;
    uint16_t rest, backoff; /* blocks until the filter is tried again, and how many that will be next time */
};

/* The events of one block, and the memory that finding them takes. */
struct work {
    uint32_t *ends, *refs; /* ends count from the start of the block */
    size_t count;
    uint32_t *values, *starts, *states;
    uint64_t *marks;
    size_t capacity; /* the longest block that there is room for */
};

bool work_reserve(struct work *work, size_t length);
size_t work_memory(const struct work *work);
void work_free(struct work *work);

/* `length` is 1 to work->capacity. With `last`, no more text follows, and the state is left undefined. */
void engine_search(const acm_set *set, struct engine *engine, struct work *work, const uint8_t *text, size_t length,
                   bool last);

/* Walks the whole block with the automaton, and returns the state at its end. */
uint32_t walk_block(const acm_set *set, uint32_t state, struct work *work, const uint8_t *text, size_t length);

/* Follows the trie from each of `count` starts in work->starts, and sets `*state`. Returns false, with `*state` as it
 * was, if that would take more than `budget` steps. */
bool confirm_starts(const acm_set *set, uint32_t *state, struct work *work, const uint8_t *text, size_t length,
                    size_t count, size_t budget, bool last);

#endif
