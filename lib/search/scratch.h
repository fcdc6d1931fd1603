/* The events of one block, and the memory that finding them takes. An event is an offset at which a key ends, with the
 * longest key that ends there. */
#ifndef LIB_SEARCH_SCRATCH_H
#define LIB_SEARCH_SCRATCH_H

#include "lib/automaton/trie.h"

struct scratch {
    uint32_t *ends; /* of the events, ascending, from the start of the block */
    key_id *keys;
    size_t count;
    uint32_t *values; /* one for each byte of the block */
    uint64_t *marks;  /* a bit for each; all clear between blocks */
    uint64_t *busy;   /* a bit for each word of `marks` that is not zero */
    size_t capacity;  /* the longest block that there is room for */
};

/* Makes room for a longer block, dropping the events. False if memory runs out. */
bool scratch_reserve(struct scratch *scratch, size_t length);
size_t scratch_memory(const struct scratch *scratch);
void scratch_free(struct scratch *scratch);

#endif
