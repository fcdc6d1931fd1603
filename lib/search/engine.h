/* All that is built from a set of keys in order to search for them. It never changes after engine_build. */
#ifndef LIB_SEARCH_ENGINE_H
#define LIB_SEARCH_ENGINE_H

#include "base/cpu.h"
#include "lib/automaton/dfa.h"
#include "lib/automaton/trie.h"
#include "lib/prefilter/prefilter.h"
#include "lib/simd/kernels.h"

struct engine {
    struct trie trie;
    struct dfa dfa;
    struct prefilter prefilter;
    struct kernels kernels;
    bool fold_ascii;
    size_t
        extra_budget; /* for a prefilter that tests have forced, so that their dense texts do not all go to the walk */
    char name[40];
};

/* The choices that acm_compile makes by itself. Tests set them, to reach every path with small inputs. */
struct tuning {
    enum cpu_level cpu;
    bool gathers; /* use gather instructions */
    enum prefilter_choice prefilter;
    bool dfa;             /* build one if it is small */
    size_t shortest_tail; /* see trie_shape; 0 to choose by size */
    size_t block;         /* bytes of text searched at a time */
    uint64_t only_text;   /* if not 0, the engine will search one text of about this length */
};

/* The keys must outlast the engine. With `fold_ascii` the keys have no A-Z, and a text's are read as a-z. False if
 * memory runs out; engine_free takes what is left. */
bool engine_build(struct engine *engine, const struct pool *keys, bool fold_ascii, struct tuning tuning);
size_t engine_memory(const struct engine *engine);
void engine_free(struct engine *engine);

#endif
