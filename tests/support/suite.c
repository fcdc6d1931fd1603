#include "tests/support/suite.h"

#include <errno.h>
#include <stdlib.h>

enum { EXIT_SKIPPED = 77 }; /* as meson knows it */

enum cpu_level test_level = CPU_LEVELS;

size_t test_rounds(size_t usual) {
    uint64_t factor;
    return slice_to_number(slice_of(getenv("MATCHD_TEST_ROUNDS")), &factor) ? usual * factor : usual;
}

int main(int argc, char **argv) {
    for (enum cpu_level level = CPU_C; argc > 1 && level < CPU_LEVELS; level++)
        if (strcmp(argv[1], cpu_level_names[level]) == 0)
            test_level = level;
    if (argc > 1 && test_level == CPU_LEVELS)
        return EXIT_FAILURE;
    if (argc > 1 && !cpu_has(test_level))
        return EXIT_SKIPPED;
    Suite *suite = suite_create(program_invocation_short_name);
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, (double)test_rounds(120));
    add_tests(tests);
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    bool failed = srunner_ntests_failed(runner) || !srunner_ntests_run(runner);
    srunner_free(runner);
    return failed;
}
