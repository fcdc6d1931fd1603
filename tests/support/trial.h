/* Runs the library on one set, text and choice of cuts, and compares all that it says with the model. */
#ifndef TESTS_TRIAL_H
#define TESTS_TRIAL_H

#include "tests/support/model.h"

enum operation { OPERATION_MATCH, OPERATION_COUNT, OPERATION_REPLACE, OPERATIONS };

/* Feeds the trial's text in chunks that end at each of `cuts` and then at its end, each in memory of its exact size,
 * and takes `capacity` items a call. Returns NULL, or what differed from `expected`; with MATCHD_TEST_EXPLAIN in
 * the environment it then prints the trial. */
const char *check_trial(const acm_set *set, const struct trial *trial, const struct matches *expected,
                        enum operation operation, const size_t *cuts, size_t cut_count, size_t capacity);

#endif
