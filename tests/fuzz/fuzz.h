/* Each target defines `fuzz`, which returns NULL or what went wrong. main.c has the entry points. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "base/error.h"
#include "base/utf8.h"

/* `knob` is the input's first byte, for choices such as how to split the rest. */
const char *fuzz(uint8_t knob, struct slice input);

static inline bool is_well_formed(const struct error *error) {
    return error->code != NO_ERROR && error->message[0] && utf8_is_valid(error->message, strlen(error->message));
}

#endif
