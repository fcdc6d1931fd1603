/* Checks of the wire formats that hold for any input. Each returns NULL, or what went wrong. */
#ifndef TESTS_ORACLES_H
#define TESTS_ORACLES_H

#include "base/buf.h"

/* At every CPU level, the request reader must find valid what jansson does, and the same values in it. */
const char *check_request(struct slice json);
/* Reading the bytes `step` at a time must give what reading them at once does. */
const char *check_lines(struct slice bytes, size_t step);
const char *check_http(struct slice bytes, size_t step);

#endif
