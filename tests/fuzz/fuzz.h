/* Each target defines `fuzz`, which returns NULL or what went wrong. main.c has the entry points. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "base/problem.h"
#include "base/utf8.h"

/* `knob` is the input's first byte, for choices such as how to split the rest. */
const char *fuzz(uint8_t knob, struct slice input);

static inline bool is_well_formed(const struct problem *problem) {
    return problem->code != NO_PROBLEM && problem->message[0] &&
           utf8_is_valid(problem->message, strlen(problem->message));
}

#endif
