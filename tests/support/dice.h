/* A source of choices: a seeded generator for property tests, or a fuzzer's input. */
#ifndef TESTS_DICE_H
#define TESTS_DICE_H

#include "base/compiler.h"

struct dice {
    uint64_t state;
    const uint8_t *script; /* if set, choices come from here until it runs out, and are then 0 */
    size_t script_length;
};

/* A number below `limit`. */
static inline size_t roll(struct dice *dice, size_t limit) {
    uint64_t value = 0;
    if (dice->script) {
        for (size_t span = 1; span < limit && dice->script_length; span <<= 8, dice->script_length--)
            value = value << 8 | *dice->script++;
    } else {
        value = dice->state += 0x9E3779B97F4A7C15;
        value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9;
        value = (value ^ value >> 27) * 0x94D049BB133111EB;
        value ^= value >> 31;
    }
    return limit ? value % limit : 0;
}

#define PICK(dice, array) ((array)[roll(dice, COUNT_OF(array))])

#endif
