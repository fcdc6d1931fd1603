#include "lib/search/engine.h"

#include <stdio.h>
#include <stdlib.h>

/* Cycles for a byte that is walked. A large trie also waits for the cache. */
#define DFA_PRICE 2.0F
#define TRIE_PRICE 7.0F
#define LARGE_TRIE_PRICE 11.0F

enum {
    SMALL_SET_MEMORY = 950000, /* any set may take this much, */
    MEMORY_A_KEY = 250,        /* and a larger one this much for each key, for what only makes it faster */
    ONE_TEXT_MEMORY = 100000,  /* one that serves a single text, this much */
    /* Planning and building a prefilter takes as long as a walk of this many bytes, and this many for a byte of keys.
     */
    PLANNING_BYTES = 16000,
    PLANNING_BYTES_A_BYTE = 8,
};

static bool is_worth_tuning(const struct pool *keys, struct tuning tuning) {
    return !tuning.only_text || tuning.only_text > PLANNING_BYTES + PLANNING_BYTES_A_BYTE * pool_bytes(keys);
}

static size_t spare_memory(const struct pool *keys, struct tuning tuning) {
    if (tuning.only_text)
        return is_worth_tuning(keys, tuning) ? ONE_TEXT_MEMORY : 0;
    return MAX(keys->count * MEMORY_A_KEY, SMALL_SET_MEMORY);
}

/* There is at most one node for each byte of the keys, and few sets that have more bytes than this fit a DFA. */
static bool may_have_dfa(const struct pool *keys, struct tuning tuning) {
    return tuning.dfa && pool_bytes(keys) <= 48 * KIB;
}

/* A tail takes a byte for a state where a node takes 16, but a walk through one is slower. */
static size_t shortest_tail(const struct engine *engine, const struct pool *keys, struct tuning tuning) {
    size_t bytes = pool_bytes(keys);
    if (tuning.shortest_tail)
        return tuning.shortest_tail;
    if (bytes * sizeof(struct node) + engine->prefilter.memory <= spare_memory(keys, tuning) * 3 / 4)
        return SIZE_MAX;
    return engine->prefilter.count || tuning.only_text || bytes > 16 * MIB ? 3 : 16;
}

static bool add_prefilter(struct engine *engine, const struct pool *keys, struct tuning tuning) {
    struct text_model model;
    struct prefilter_plan plan;
    float walk = may_have_dfa(keys, tuning) ? DFA_PRICE : pool_bytes(keys) < 256 * KIB ? TRIE_PRICE : LARGE_TRIE_PRICE;
    bool ok = model_train(&model, keys) && prefilter_plan(&plan, keys, &model, &engine->kernels, tuning.prefilter);
    if (ok && (plan.cost < walk || tuning.prefilter != PREFILTER_BEST)) {
        ok = prefilter_build(&engine->prefilter, &plan, keys, &model, engine->fold_ascii);
        engine->extra_budget = tuning.prefilter == PREFILTER_BEST ? 0 : 20000;
    }
    model_free(&model);
    return ok;
}

static void name_engine(struct engine *engine) {
    size_t used = engine->prefilter.anchor ? (size_t)snprintf(engine->name, sizeof engine->name, "anchor+") : 0;
    for (size_t i = 0; i < engine->prefilter.count; i++)
        used += snprintf(engine->name + used, sizeof engine->name - used,
                         engine->prefilter.stages[i].teddy ? "teddy+" : "grams+");
    snprintf(engine->name + used, sizeof engine->name - used, engine->dfa.cells ? "dfa" : "trie");
}

/* Every engine has a trie; a prefilter if that is expected to beat a walk; and a DFA if it is small. */
bool engine_build(struct engine *engine, const struct pool *keys, bool fold_ascii, struct tuning tuning) {
    engine->kernels = kernels_for(tuning.cpu, tuning.gathers);
    engine->fold_ascii = fold_ascii;
    if ((keys->count && tuning.prefilter != PREFILTER_NONE && is_worth_tuning(keys, tuning) &&
         !add_prefilter(engine, keys, tuning)) ||
        !trie_shape(&engine->trie, keys, fold_ascii, shortest_tail(engine, keys, tuning)) || !trie_link(&engine->trie))
        return false;
    size_t spare = spare_memory(keys, tuning), room = spare - MIN(engine_memory(engine) + pool_memory(keys), spare);
    /* Without a prefilter the walk does all the work, and is worth more. */
    if (tuning.dfa && dfa_size(&engine->trie) <= (engine->prefilter.count ? room : room * 3 / 2) &&
        !dfa_build(&engine->dfa, &engine->trie))
        return false;
    name_engine(engine);
    return true;
}

size_t engine_memory(const struct engine *engine) {
    return trie_memory(&engine->trie) + engine->prefilter.memory + (engine->dfa.cells ? dfa_size(&engine->trie) : 0);
}

void engine_free(struct engine *engine) {
    trie_free(&engine->trie);
    prefilter_free(&engine->prefilter);
    free(engine->dfa.cells);
}
