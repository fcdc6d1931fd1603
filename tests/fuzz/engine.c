/* The library with all its options, against the model. The input makes every choice in a scenario. */
#include "tests/fuzz/fuzz.h"
#include "tests/support/scenario.h"

const char *fuzz(uint8_t knob, struct slice input) {
    struct rng rng = {.script = (const uint8_t *)input.data, .script_length = input.length};
    enum scenario_kind kind = (enum scenario_kind)roll(&rng, SCENARIO_KINDS);
    enum cpu_level level = (enum cpu_level)(knob / ENGINE_PATHS % CPU_LEVELS);
    return check_scenario(&rng, kind, path_tuning(knob % ENGINE_PATHS, cpu_has(level) ? level : cpu_level()));
}
