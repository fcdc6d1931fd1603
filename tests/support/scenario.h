/* Runs the library on made-up sets, options, texts and cuts, and compares all that it says with the model. */
#ifndef TESTS_SCENARIO_H
#define TESTS_SCENARIO_H

#include "lib/set/set.h"
#include "tests/support/model.h"
#include "tests/support/random.h"

enum { ENGINE_PATHS = 3 * PREFILTER_CHOICES }; /* each over a DFA, a trie, and a trie with tails */
enum operation { OPERATION_MATCH, OPERATION_COUNT, OPERATION_REPLACE, OPERATIONS };

struct tuning path_tuning(size_t path, enum cpu_level cpu);

/* Feeds the trial's text in chunks that end at each of `cuts` and then at its end, each in memory of its exact size,
 * and takes `capacity` items a call. Returns NULL, or what differed from `expected`. */
const char *check_trial(const acm_set *set, const struct trial *trial, const struct matches *expected,
                        enum operation operation, const size_t *cuts, size_t cut_count, size_t capacity);

enum scenario_kind {
    SCENARIO_PLAIN,   /* mode all with no options; a short text cut at every byte */
    SCENARIO_OPTIONS, /* every option; cut at random */
    SCENARIO_LARGE,   /* more and longer patterns, and a text long enough for lanes and whole vectors */
    SCENARIO_KINDS
};

const char *check_scenario(struct rng *rng, enum scenario_kind kind, struct tuning tuning);

#endif
