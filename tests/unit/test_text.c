/* Normalising, against Unicode's own tests and on hard inputs. */
#include <stdio.h>
#include <stdlib.h>
#include <unicode/uchar.h>

#include "base/utf8.h"
#include "tests/support/scenario.h"
#include "tests/support/suite.h"

enum { USUAL_STEPS = 2 * ACM_STEP_SPACES - 1, ALL_STEPS = 2 * ACM_STEP_SEPARATORS - 1 };

static acm_list *new_list(acm_case casing, unsigned steps) {
    acm_list *list = acm_list_new(casing);
    ck_assert_int_eq(acm_list_normalize(list, steps), ACM_OK);
    return list;
}

static acm_set *compiled(acm_list *list) {
    struct tuning tuning = default_tuning();
    acm_set *set;
    tuning.cpu = test_level;
    ck_assert_int_eq(set_compile(list, tuning, &set), ACM_OK);
    return set;
}

/* Adds the chunk's matches. False if the scan fails. */
static bool feed(acm_scan *scan, struct slice chunk, bool final, struct matches *found) {
    acm_status status = acm_scan_feed(scan, chunk.data, chunk.length, final) == ACM_OK ? ACM_MORE : ACM_MISUSE;
    while (status == ACM_MORE) {
        acm_match batch[64];
        size_t count;
        status = acm_scan_matches(scan, batch, COUNT_OF(batch), &count);
        for (size_t i = 0; i < count; i++)
            matches_add(found, batch[i]);
    }
    return status == ACM_OK;
}

static void add_character(struct buf *text, uint32_t c) {
    uint8_t bytes[4];
    buf_add(text, bytes, utf8_encode(c, bytes));
}

/* ---- NormalizationTest.txt ---- */

enum { COLUMNS = 5 };

/* Returns the number of rows. Pattern 5r + c is column c of row r; its label keeps it apart from any equal one. */
static size_t read_normalization_test(acm_list *list) {
    /* NOLINTNEXTLINE(cert-env33-c): Debian ships the file compressed */
    FILE *file = popen("bzcat /usr/share/unicode/NormalizationTest.txt.bz2", "r");
    char line[1024], label[24];
    size_t count = 0;
    ck_assert_ptr_nonnull(file);
    while (fgets(line, sizeof line, file)) {
        char *at = line;
        for (int column = 0; line[0] != '#' && line[0] != '@' && column < COLUMNS; column++, at++) {
            struct buf text = {0};
            while (*at != ';')
                add_character(&text, (uint32_t)strtoul(at, &at, 16));
            snprintf(label, sizeof label, "%zu", count++);
            acm_list_add_tagged(list, text.data, text.length, label, NULL, 0);
            buf_free(&text);
        }
    }
    ck_assert_int_eq(pclose(file), 0);
    ck_assert_uint_eq(acm_list_size(list), count);
    return count / COLUMNS;
}

static struct slice pattern_of(const acm_list *list, size_t index) {
    struct slice pattern;
    pattern.data = acm_list_pattern(list, index, &pattern.length);
    return pattern;
}

/* The first three columns are canonically equivalent, and so are the last two; all five are compatible. */
START_TEST(equivalent_columns_match_and_no_others) {
    const bool compatible = _i;
    acm_list *list = new_list(ACM_CASE_SENSITIVE, compatible ? ACM_STEP_COMPATIBILITY : ACM_STEP_CANONICAL);
    size_t rows = read_normalization_test(list);
    acm_set *set = compiled(list);
    acm_scan *scan = acm_scan_new(set);
    struct matches found = {0};
    ck_assert_uint_gt(rows, 18000);
    acm_scan_option(scan, ACM_OPTION_START_EDGE, ACM_EDGE_TEXT);
    acm_scan_option(scan, ACM_OPTION_END_EDGE, ACM_EDGE_TEXT);
    for (size_t i = 0; i < rows * COLUMNS; i++) {
        size_t row = i / COLUMNS, first = row * COLUMNS;
        bool all_alike = compatible || slice_equal(pattern_of(list, first + 2), pattern_of(list, first + 4));
        unsigned columns = 0, wanted = all_alike ? 0x1F : i % COLUMNS < 3 ? 0x07 : 0x18;
        found.count = 0;
        acm_scan_rewind(scan);
        feed(scan, pattern_of(list, i), true, &found);
        for (size_t k = 0; k < found.count; k++)
            columns |= found.items[k].index / COLUMNS == row ? 1U << found.items[k].index % COLUMNS : 0;
        if (columns != wanted)
            ck_abort_msg("row %zu, column %zu matches the columns %#x", row + 1, i % COLUMNS + 1, columns);
    }
    free(found.items);
    acm_scan_free(scan);
    acm_set_free(set);
}
END_TEST

/* ---- Every character ---- */

static const struct {
    acm_case casing;
    unsigned steps;
} whole_sweeps[] = {
    {ACM_CASE_UNICODE, USUAL_STEPS},
    {ACM_CASE_UNICODE, ALL_STEPS},
    {ACM_CASE_ASCII, ACM_STEP_ACCENTS | ACM_STEP_LOOKALIKES},
};

/* A pattern that is what the model makes of a character must be found in that character, between two controls. */
START_TEST(every_character_becomes_what_the_model_says) {
    const struct model_rules rules = {.steps = whole_sweeps[_i].steps};
    acm_list *list = new_list(whole_sweeps[_i].casing, rules.steps);
    struct buf text = {0}, key = {0};
    struct matches wanted = {0}, found = {0};
    for (uint32_t c = 0x21; c < 0x30000; c++) {
        /* Those that no step can change are slow to ask about, and are only sampled. */
        if (!u_isdefined((UChar32)c) || (c >= 0xD800 && c < 0xF900) ||
            (c % 61 && (u_hasBinaryProperty((UChar32)c, UCHAR_UNIFIED_IDEOGRAPH) || (c >= 0xAC00 && c < 0xD7A4))))
            continue;
        size_t start = text.length;
        add_character(&text, c);
        struct letters letters = model_read(whole_sweeps[_i].casing, &rules, slice_from(buf_slice(&text), start));
        key.length = 0;
        buf_char(&key, '\1');
        for (size_t i = 0; i < letters.count; i++)
            add_character(&key, (uint32_t)letters.items[i].code);
        buf_char(&key, '\2');
        free(letters.items);
        text.length = start;
        buf_char(&text, '\1');
        add_character(&text, c);
        buf_char(&text, '\2');
        acm_list_add(list, key.data, key.length);
        matches_add(&wanted, (acm_match){start, text.length, c});
    }
    acm_set *set = compiled(list);
    acm_scan *scan = acm_scan_new(set);
    acm_scan_option(scan, ACM_OPTION_MODE, ACM_MODE_EARLIEST);
    ck_assert(feed(scan, buf_slice(&text), true, &found));
    ck_assert_uint_gt(wanted.count, 35000);
    for (size_t i = 0; i < wanted.count; i++)
        if (i >= found.count || found.items[i].start != wanted.items[i].start ||
            found.items[i].end != wanted.items[i].end)
            ck_abort_msg("U+%04X is not found", wanted.items[i].index);
    acm_scan_free(scan);
    acm_set_free(set);
    free(wanted.items), free(found.items);
    buf_free(&text), buf_free(&key);
}
END_TEST

static bool finds(acm_case casing, unsigned steps, const char *pattern, struct slice text, size_t chunk) {
    acm_list *list = new_list(casing, steps);
    struct matches found = {0};
    acm_list_add(list, pattern, strlen(pattern));
    acm_set *set = compiled(list);
    acm_scan *scan = acm_scan_new(set);
    for (size_t at = 0; at < text.length; at += chunk)
        feed(scan, (struct slice){text.data + at, MIN(chunk, text.length - at)}, at + chunk >= text.length, &found);
    free(found.items);
    acm_scan_free(scan);
    acm_set_free(set);
    return found.count;
}

START_TEST(a_step_never_parts_what_was_equal) {
    static const char *const pairs[][2] = {{"ΝΑΙ", "ναι"},   {"МИР", "мир"}, {"İ", "I\u0307"}, {"ǅ", "ǆ"},
                                           {"\u212A", "k"},  {"ſ", "S"},     {"ᾳ", "ᾼ"},       {"Σ", "ς"},
                                           {"Ø\u0301", "ǿ"}, {"ẞ", "ß"}};
    for (unsigned steps = ACM_STEP_CANONICAL; steps <= ALL_STEPS; steps += 22)
        for (size_t i = 0; i < COUNT_OF(pairs); i++)
            if (!finds(ACM_CASE_UNICODE, steps, pairs[i][0], slice_of(pairs[i][1]), 9))
                ck_abort_msg("steps %#x part %s from %s", steps, pairs[i][0], pairs[i][1]);
}
END_TEST

START_TEST(korean_letters_match_alone_and_fused) {
    ck_assert(finds(ACM_CASE_UNICODE, USUAL_STEPS, "ㅋㅋ", slice_of("ㅋㅋㅠㅠ"), 1));
    ck_assert(finds(ACM_CASE_UNICODE, USUAL_STEPS, "ㅠㅠ", slice_of("ㅋㅋㅠㅠ"), 99));
    ck_assert(finds(ACM_CASE_UNICODE, USUAL_STEPS, "하", slice_of("ㅎㅏ"), 1));
    ck_assert(!finds(ACM_CASE_UNICODE, USUAL_STEPS, "ㅎ", slice_of("하"), 1));
}
END_TEST

START_TEST(accents_takes_in_the_dotless_i) {
    ck_assert(finds(ACM_CASE_UNICODE, ACM_STEP_ACCENTS, "Diyarbakır", slice_of("DİYARBAKIR"), 1));
}
END_TEST

/* ---- Hard inputs ---- */

START_TEST(a_letter_that_folds_shorter_keeps_its_span_before_a_stray_byte) {
    acm_list *list = new_list(ACM_CASE_UNICODE, 0);
    struct matches found = {0};
    acm_list_add(list, "ß", 2);
    acm_set *set = compiled(list);
    acm_scan *scan = acm_scan_new(set);
    ck_assert(feed(scan, slice_of("ẞ\x8C"), true, &found));
    ck_assert(found.count == 1 && found.items && found.items[0].end == 3);
    free(found.items);
    acm_scan_free(scan);
    acm_set_free(set);
}
END_TEST

START_TEST(a_match_spans_4096_dropped_bytes_wherever_the_cuts_are) {
    static const size_t chunks[] = {1, 7, 4095, 4096, 4097, 100000};
    for (int dropped = 4095; dropped <= 4098; dropped++) {
        for (size_t i = 0; i < COUNT_OF(chunks); i++) {
            struct buf text = {0};
            buf_printf(&text, "%*sda%*srn", 13 * (int)i, "", dropped, "");
            ck_assert_int_eq(finds(ACM_CASE_SENSITIVE, ACM_STEP_SEPARATORS, "darn", buf_slice(&text), chunks[i]),
                             dropped <= 4096);
            ck_assert_int_eq(finds(ACM_CASE_SENSITIVE, ACM_STEP_SPACES, "da rn", buf_slice(&text), chunks[i]),
                             dropped <= 4097);
            buf_free(&text);
        }
    }
}
END_TEST

static const char *const floods[] = {"\u200D", " ", "\u0301", "\uFDFA"};

/* 100 MB inside a half-matched pattern. Each call does bounded work, so their number stands for the time. Slow builds
 * and the lower CPU levels get a twentieth. */
START_TEST(a_flood_takes_flat_memory_and_linear_time) {
    acm_list *list = new_list(ACM_CASE_UNICODE, _i % 2 ? ALL_STEPS : USUAL_STEPS);
    acm_list_add(list, "top secret", 10);
    acm_set *set = compiled(list);
    acm_scan *scan = acm_scan_new(set);
    struct buf chunk = {0};
    struct matches found = {0};
    while (chunk.length < 1000000)
        buf_text(&chunk, floods[_i / 2]);
    size_t megabytes = test_level == cpu_level() && !SANITIZED ? 100 : 5, calls = 0;
    ck_assert(feed(scan, slice_of("top se"), false, &found));
    for (size_t i = 0; i < megabytes; i++) {
        acm_scan_feed(scan, chunk.data, chunk.length, false);
        for (acm_status status = ACM_MORE; status == ACM_MORE; calls++)
            status = acm_scan_matches(scan, &(acm_match){0}, 1, &(size_t){0});
        ck_assert_uint_lt(acm_scan_memory(scan), 4 * MIB);
        ck_assert_uint_lt(acm_scan_offset(scan) - acm_scan_settled(scan), 10000);
    }
    ck_assert_uint_lt(calls, megabytes * 300);
    ck_assert(feed(scan, slice_of("cret\ntop secret"), true, &found));
    ck_assert_uint_eq(acm_scan_total(scan), 1);
    ck_assert(found.items && found.items[0].start == 6 + megabytes * chunk.length + 5);
    free(found.items);
    buf_free(&chunk);
    acm_scan_free(scan);
    acm_set_free(set);
}
END_TEST

/* ---- Doubts ---- */

START_TEST(doubtful_patterns_are_named) {
    static const struct {
        const char *pattern;
        unsigned steps, doubts;
    } cases[] = {
        {"cafe\u0301", 0, ACM_DOUBT_DECOMPOSED},
        {"\u1112\u1161", 0, ACM_DOUBT_DECOMPOSED},
        {"café", 0, 0},
        {"cafe\u0301", ACM_STEP_CANONICAL, 0},
        {"\u1112\u1161\u11AB", ACM_STEP_CANONICAL, 0},
        {"c++", ACM_STEP_SEPARATORS, ACM_DOUBT_SHRUNK},
        {"c#", ACM_STEP_SEPARATORS, 0},
        {":-)", ACM_STEP_SEPARATORS, ACM_DOUBT_EMPTY},
        {"\u200B", ACM_STEP_INVISIBLE, ACM_DOUBT_EMPTY},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        acm_list *list = new_list(ACM_CASE_SENSITIVE, cases[i].steps);
        unsigned doubts;
        ck_assert_int_eq(acm_list_check(list, cases[i].pattern, strlen(cases[i].pattern), &doubts), ACM_OK);
        ck_assert_msg(doubts == cases[i].doubts, "%s gives %#x", cases[i].pattern, doubts);
        acm_list_free(list);
    }
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_letter_that_folds_shorter_keeps_its_span_before_a_stray_byte);
    tcase_add_test(tests, a_match_spans_4096_dropped_bytes_wherever_the_cuts_are);
    tcase_add_loop_test(tests, a_flood_takes_flat_memory_and_linear_time, 0, 2 * COUNT_OF(floods));
    if (test_level != cpu_level())
        return;
    tcase_add_loop_test(tests, equivalent_columns_match_and_no_others, 0, 2);
    tcase_add_loop_test(tests, every_character_becomes_what_the_model_says, 0, COUNT_OF(whole_sweeps));
    tcase_add_test(tests, a_step_never_parts_what_was_equal);
    tcase_add_test(tests, korean_letters_match_alone_and_fused);
    tcase_add_test(tests, accents_takes_in_the_dotless_i);
    tcase_add_test(tests, doubtful_patterns_are_named);
}
