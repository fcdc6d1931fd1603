/* Each allocation fails in turn. The result must be an error or the right one; LeakSanitizer checks the rest. */
#include <stdio.h>

#include "config/config.h"
#include "tests/support/faults.h"
#include "tests/support/scenario.h"
#include "tests/support/suite.h"

/* Returns false for an error. It asserts nothing itself, since Check's own allocations could be the ones to fail. */
typedef bool attempt(struct buf *result, int variant);

static void fail_each_allocation(attempt *run, int variant, size_t least_errors) {
    struct buf expected = {0}, result = {0};
    size_t errors = 0;
    ck_assert(run(&expected, variant) && expected.length && buf_room(&result, 2 * expected.length));
    for (long long nth = 1, left = 0; !left; nth++) {
        result.length = 0;
        faults->allocations = nth;
        bool ok = run(&result, variant);
        left = atomic_exchange(&faults->allocations, 0);
        ck_assert_msg(ok ? slice_equal(buf_slice(&result), buf_slice(&expected)) : !left, "allocation %lld", nth);
        errors += !ok;
    }
    ck_assert_uint_ge(errors, least_errors);
    buf_free(&expected);
    buf_free(&result);
}

static acm_status add_patterns(acm_list *list) {
    char pattern[40];
    acm_status status = acm_list_allow(list, "kk kk", 5);
    for (int i = 1; i < 30 && status >= ACM_OK; i++) {
        status =
            acm_list_add_tagged(list, "kkkkkkkkkkkkkkkkkkkkkkkkkkkkkk", i, i > 3 ? "x" : NULL, i > 9 ? "r" : NULL, 1);
        if (status >= ACM_OK)
            status = acm_list_add(list, pattern, snprintf(pattern, sizeof pattern, "word %d with kk inside", i));
    }
    return status;
}

static bool fill_list(acm_list *list, bool normalises) {
    unsigned doubts;
    if (!normalises)
        return add_patterns(list) >= ACM_OK;
    return !acm_list_normalize(list, 2 * ACM_STEP_SPACES - 1) && !acm_list_map(list, "7", 1, "seven", 5) &&
           !acm_list_forms(list, 1 << ACM_FORM_URL | 1 << ACM_FORM_UTF16) &&
           !acm_list_form_bytes(list, "a b", 3, &(size_t){0}) && !acm_list_word_chars(list, "’", 3) &&
           !acm_list_check(list, "a  b", 4, &doubts) && add_patterns(list) >= ACM_OK &&
           !acm_list_set_data(list, 1, "d", 1) && !acm_list_set_data(list, 41, "e", 1) &&
           !acm_list_set_trait(list, 2, ACM_TRAIT_EXACT, 1) &&
           !acm_list_set_trait(list, 40, ACM_TRAIT_END_EDGE, ACM_EDGE_WORD);
}

static acm_status drain(acm_scan *scan, enum operation operation, struct buf *result) {
    acm_status status = ACM_MORE;
    while (status == ACM_MORE) {
        acm_match match = {0};
        acm_count count = {0};
        char text = 0;
        size_t written;
        status = operation == OPERATION_MATCH   ? acm_scan_matches(scan, &match, 1, &written)
                 : operation == OPERATION_COUNT ? acm_scan_counts(scan, &count, 1, &written)
                                                : acm_scan_replace(scan, &text, 1, &written);
        uint64_t digest =
            match.start + 100 * match.end + match.index + count.count + 100 * (uint64_t)count.index + text;
        buf_add(result, &digest, written * sizeof digest);
    }
    return status;
}

static bool build_and_scan(struct buf *result, int variant) {
    static const char *const chunks[] = {"word 7 with \xE2\x84\xAAk inside, kk kk, kkkkkkkkkkkkkkkkkkkkkkkkk \xE2\x84",
                                         "\xAAkkk k", ""};
    acm_list *list = acm_list_new(ACM_CASE_UNICODE);
    acm_list *copy = list && fill_list(list, variant >= ENGINE_PATHS) ? acm_list_copy(list) : NULL;
    acm_set *set;
    acm_list_free(list);
    if (!copy || set_compile(copy, path_tuning(variant % ENGINE_PATHS, cpu_level()), &set) != ACM_OK)
        return false;
    acm_scan *scan = acm_scan_new(set);
    bool ok = scan && !acm_scan_option(scan, ACM_OPTION_MODE, variant % 2) && !acm_scan_with(scan, "#", 1, true) &&
              (variant % 4 || !acm_scan_labels(scan, (const char *[]){"x"}, 1));
    for (size_t i = 0; ok && i < COUNT_OF(chunks); i++) {
        acm_scan_feed(scan, chunks[i], strlen(chunks[i]), i + 1 == COUNT_OF(chunks));
        ok = drain(scan, (enum operation)(variant % OPERATIONS), result) == ACM_OK;
        acm_scan_trim(scan);
    }
    acm_scan_free(scan);
    acm_set_free(set);
    return ok;
}

START_TEST(building_and_scanning) {
    fail_each_allocation(build_and_scan, _i, 30);
}
END_TEST

static bool load_config(struct buf *result, int variant) {
    const char *listen = "127.0.0.1:0", *patterns = TEST_DATA "/sample.csv";
    struct cli_args args = {variant ? TEST_DATA "/everything.json" : NULL, &listen, &patterns, 1, variant, 0};
    struct config config;
    struct error error;
    bool ok = config_load(&config, &args, &error);
    for (size_t i = 0; ok && i < config.set_count; i++)
        for (size_t k = 0; k < acm_list_size(config.sets[i].list); k++)
            add_printable(result, list_pattern(config.sets[i].list, k, &(struct fields){0}));
    buf_add(result, config.warnings.data, ok ? config.warnings.length : 0);
    config_free(&config);
    return ok || !strstr(error.message, "memory"); /* any other message counts as a wrong result */
}

START_TEST(loading_a_config) {
    fail_each_allocation(load_config, _i, _i ? 100 : 5);
}
END_TEST

void add_tests(TCase *tests) {
    init_json();
    tcase_add_loop_test(tests, building_and_scanning, 0, ENGINE_PATHS + 2 * OPERATIONS);
    tcase_add_loop_test(tests, loading_a_config, 0, 2);
}
