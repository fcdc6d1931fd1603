/* The JSON-lines reader: any split gives the same lines, and a request reads as jansson reads it. */
#include "tests/fuzz/fuzz.h"
#include "tests/support/oracles.h"

const char *fuzz(uint8_t knob, struct slice input) {
    const char *fault = check_lines(input, 1 + knob % 40);
    return fault ? fault : check_request(input);
}
