/* Finds a block's events by walking every byte of it with the automaton. */
#ifndef LIB_SEARCH_WALK_H
#define LIB_SEARCH_WALK_H

#include "lib/search/engine.h"
#include "lib/search/scratch.h"

/* Returns the state at the block's end. `*repetitive` says to try walk_cached, and is cleared if that does not pay. */
uint32_t walk_block(const struct engine *engine, uint32_t state, struct scratch *scratch, const uint8_t *text,
                    size_t length, bool *repetitive);

/* The state after a text, from the root. */
uint32_t walk_to_state(const struct engine *engine, const uint8_t *text, size_t length);

#endif
