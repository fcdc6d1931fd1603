/* A source of choices: a seeded generator for property tests, or a fuzzer's input. */
#ifndef TESTS_RANDOM_H
#define TESTS_RANDOM_H

#include "base/compiler.h"

struct rng {
    uint64_t state;
    const uint8_t *script; /* if set, choices come from here until it runs out, and are then 0 */
    size_t script_length;
};

/* A number below `limit`. */
static inline size_t roll(struct rng *rng, size_t limit) {
    uint64_t value = 0;
    if (rng->script) {
        for (size_t span = 1; span < limit && rng->script_length; span <<= 8, rng->script_length--)
            value = value << 8 | *rng->script++;
    } else {
        value = rng->state += 0x9E3779B97F4A7C15;
        value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9;
        value = (value ^ value >> 27) * 0x94D049BB133111EB;
        value ^= value >> 31;
    }
    return limit ? value % limit : 0;
}

#define PICK(rng, array) ((array)[roll(rng, COUNT_OF(array))])

#endif
