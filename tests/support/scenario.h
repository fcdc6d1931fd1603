/* Makes up sets, options, texts and cuts for trials. */
#ifndef TESTS_SCENARIO_H
#define TESTS_SCENARIO_H

#include "lib/set/set.h"
#include "tests/support/random.h"
#include "tests/support/trial.h"

enum { ENGINE_PATHS = 3 * PREFILTER_CHOICES }; /* each over a DFA, a trie, and a trie with tails */

struct tuning path_tuning(size_t path, enum cpu_level cpu);

enum scenario_kind {
    SCENARIO_PLAIN,   /* mode all with no options; a short text cut at every byte */
    SCENARIO_OPTIONS, /* every option; cut at random */
    SCENARIO_LARGE,   /* more and longer patterns, and a text long enough for lanes and whole vectors */
    SCENARIO_TEXT,    /* every option, with steps, a map, all edges and exact patterns */
    SCENARIO_FORMS,   /* the same, with encoded forms */
    SCENARIO_KINDS
};

const char *check_scenario(struct rng *rng, enum scenario_kind kind, struct tuning tuning);

#endif
