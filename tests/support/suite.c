#include "tests/support/suite.h"

#include <errno.h>
#include <stdlib.h>

size_t test_rounds(size_t usual) {
    uint64_t factor;
    return slice_to_number(slice_of(getenv("MATCHD_TEST_ROUNDS")), &factor) ? usual * factor : usual;
}

int main(void) {
    Suite *suite = suite_create(program_invocation_short_name);
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, (double)test_rounds(120));
    add_tests(tests);
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed != 0;
}
