/* A walk for a text that defeats the prefilter by repeating itself. Such a text takes few distinct steps, so they are
 * remembered as it takes them: a lazy DFA, which costs the set no memory. */
#ifndef LIB_SEARCH_WALK_CACHED_H
#define LIB_SEARCH_WALK_CACHED_H

#include "lib/automaton/trie.h"
#include "lib/simd/kernels.h"

/* As kernels.walk, for a text of some length. False, soon, if it does not repeat itself enough. */
bool walk_cached(const struct trie *trie, uint32_t state, const uint8_t *text, size_t length, key_id *outs,
                 struct lanes *lanes);

#endif
