/* The events of one block, and the memory that finding them takes. An event is an offset at which a key ends, with the
 * longest key that ends there. */
#ifndef LIB_SEARCH_SCRATCH_H
#define LIB_SEARCH_SCRATCH_H

#include "lib/automaton/trie.h"

enum { SPARE_STEPS = 48 }; /* of the prefilter's budget, so that a short text can have a few matches within it */

struct scratch {
    uint32_t *ends; /* of the events, ascending, from the start of the block */
    key_id *keys;
    size_t count;
    uint32_t *values, *starts, *states;
    uint64_t *marks;
    size_t capacity; /* the longest block that there is room for */
};

bool scratch_reserve(struct scratch *scratch, size_t length);
size_t scratch_memory(const struct scratch *scratch);
void scratch_free(struct scratch *scratch);

#endif
