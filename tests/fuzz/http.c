/* The HTTP parser: any split gives the same result. */
#include "tests/fuzz/fuzz.h"
#include "tests/support/oracles.h"

const char *fuzz(uint8_t knob, struct slice input) {
    return check_http(input, 1 + knob % 64);
}
