/* Finds a block's events by running the prefilter over it, and comparing the keys that it suggests with the text. */
#ifndef LIB_SEARCH_VERIFY_H
#define LIB_SEARCH_VERIFY_H

#include "lib/search/engine.h"
#include "lib/search/scratch.h"

/* Sets `*state` too, unless the block is the `last`. The block has two bytes at least. If the work would take more than
 * about `budget` cycles, it returns false, with `*state` as it was. */
bool filter_block(const struct engine *engine, uint32_t *state, struct scratch *scratch, const uint8_t *text,
                  size_t length, bool last, size_t budget);

#endif
