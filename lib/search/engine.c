#include "lib/search/engine.h"

#include <stdio.h>
#include <stdlib.h>

static void name_engine(struct engine *engine) {
    const char *stages[PREFILTER_STAGES] = {"", ""};
    for (size_t i = 0; i < engine->prefilter.count; i++)
        stages[i] = engine->prefilter.stages[i].teddy ? "teddy+" : "grams+";
    snprintf(engine->name, sizeof engine->name, "%s%s%s", stages[0], stages[1], engine->dfa.cells ? "dfa" : "trie");
}

/* Every engine has a trie; a DFA if that fits; and a prefilter if few starts would pass it. */
bool engine_build(struct engine *engine, const struct pool *keys, bool fold_ascii, struct tuning tuning) {
    struct prefilter_plan plan;
    engine->kernels = kernels_for(tuning.cpu);
    if (!trie_shape(&engine->trie, keys, fold_ascii, tuning.shortest_tail))
        return false;
    size_t dfa_bytes = dfa_size(&engine->trie) <= tuning.dfa_bytes ? dfa_size(&engine->trie) : 0;
    bool ok = (!dfa_bytes || dfa_start(&engine->dfa, &engine->trie)) && trie_link(&engine->trie, &engine->dfa) &&
              prefilter_plan(&plan, keys, tuning.cpu, dfa_bytes, tuning.prefilter) &&
              prefilter_build(&engine->prefilter, &plan, keys, fold_ascii);
    name_engine(engine);
    return ok;
}

size_t engine_memory(const struct engine *engine) {
    return trie_memory(&engine->trie) + engine->prefilter.memory + (engine->dfa.cells ? dfa_size(&engine->trie) : 0);
}

void engine_free(struct engine *engine) {
    trie_free(&engine->trie);
    prefilter_free(&engine->prefilter);
    free(engine->dfa.cells);
}
