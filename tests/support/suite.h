/* Each test program defines add_tests; suite.c has the main function. */
#ifndef TESTS_SUITE_H
#define TESTS_SUITE_H

#include <check.h>

#include "base/buf.h"
#include "base/cpu.h"

/* The CPU level that the program's argument names; CPU_LEVELS if there is none. A program that is given a level which
 * this processor lacks reports a skip. */
extern enum cpu_level test_level;

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED true
#else
#define SANITIZED false
#endif

/* Sanitizers make the model six times slower. The plain build runs every round, and they one in so many. */
enum { SANITIZED_THINNING = SANITIZED ? 3 : 1 };

void add_tests(TCase *tests);

/* MATCHD_TEST_ROUNDS multiplies the rounds of every property test, for a longer search than CI's. */
size_t test_rounds(size_t usual);

#define ck_assert_slice(actual, expected)                                                                        \
    do {                                                                                                         \
        struct slice got = (actual);                                                                             \
        ck_assert_msg(slice_is(got, expected), "got \"%.*s\", not \"%s\"", (int)got.length, got.data, expected); \
    } while (0)

#define ck_assert_contains(text, part) ck_assert_msg(strstr(text, part), "\"%s\" lacks \"%s\"", text, part)

#endif
