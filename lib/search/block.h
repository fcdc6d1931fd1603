/* The two ways to find a block's events. */
#ifndef LIB_SEARCH_BLOCK_H
#define LIB_SEARCH_BLOCK_H

#include "lib/search/engine.h"
#include "lib/search/scratch.h"

/* Walks the whole block with the automaton, and returns the state at its end. */
uint32_t walk_block(const struct engine *engine, uint32_t state, struct scratch *scratch, const uint8_t *text,
                    size_t length);

/* Follows the trie from each of `count` starts in scratch->starts, and sets `*state`. Returns false, with `*state` as
 * it was, if that would take more than `budget` steps. */
bool verify_starts(const struct engine *engine, uint32_t *state, struct scratch *scratch, const uint8_t *text,
                   size_t length, size_t count, size_t budget, bool last);

#endif
