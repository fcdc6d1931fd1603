/* Every engine path, at one CPU level, against the model. */
#include "tests/support/scenario.h"
#include "tests/support/suite.h"

static void check_path(int number, enum scenario_kind kind, size_t rounds) {
    struct tuning tuning = path_tuning((size_t)number, test_level);
    for (uint64_t round = 0; round < test_rounds(rounds) / SANITIZED_THINNING; round++) {
        struct rng rng = {.state = round * 1000 + (uint64_t)number + test_level * (uint64_t)ENGINE_PATHS};
        const char *fault = check_scenario(&rng, kind, tuning);
        if (fault)
            ck_abort_msg("round %d: %s", (int)round, fault);
    }
}

START_TEST(plain_texts_cut_at_every_byte) {
    check_path(_i, SCENARIO_PLAIN, 40);
}
END_TEST

START_TEST(every_option_with_every_other) {
    check_path(_i, SCENARIO_OPTIONS, 600);
}
END_TEST

START_TEST(long_texts_and_long_patterns) {
    check_path(_i, SCENARIO_LARGE, 50);
}
END_TEST

START_TEST(normalising_and_edges_with_every_option) {
    check_path(_i, SCENARIO_TEXT, 150);
}
END_TEST

START_TEST(forms_with_every_option) {
    check_path(_i, SCENARIO_FORMS, 60);
}
END_TEST

void add_tests(TCase *tests) {
    if (test_level == CPU_LEVELS)
        return;
    tcase_add_loop_test(tests, plain_texts_cut_at_every_byte, 0, ENGINE_PATHS);
    tcase_add_loop_test(tests, every_option_with_every_other, 0, ENGINE_PATHS);
    tcase_add_loop_test(tests, normalising_and_edges_with_every_option, 0, ENGINE_PATHS);
    tcase_add_loop_test(tests, forms_with_every_option, 0, ENGINE_PATHS);
    tcase_add_loop_test(tests, long_texts_and_long_patterns, 0, ENGINE_PATHS);
}
