/* The public functions: the shared cases, Unicode's own folding table, misuse, and hard inputs. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/base64.h"
#include "base/file.h"
#include "base/utf8.h"
#include "config/definition.h"
#include "config/keys.h"
#include "tests/support/scenario.h"
#include "tests/support/suite.h"

static struct error error;

static acm_set *compiled(acm_list *list) {
    acm_set *set;
    ck_assert_int_eq(acm_compile(list, &set), ACM_OK);
    return set;
}

static acm_list *list_of(const char *words) {
    acm_list *list = acm_list_new(ACM_CASE_SENSITIVE);
    for (struct slice rest = slice_of(words); rest.length;) {
        struct slice word = slice_split(&rest, ' ');
        ck_assert_int_eq(acm_list_add(list, word.data, word.length), ACM_OK);
    }
    return list;
}

/* Scans one whole text, and returns how many calls that took. */
static size_t scan_all(acm_scan *scan, struct slice text, struct matches *found) {
    size_t calls = 0;
    acm_scan_rewind(scan);
    ck_assert_int_eq(acm_scan_feed(scan, text.data, text.length, true), ACM_OK);
    for (acm_status status = ACM_MORE; status != ACM_OK; calls++) {
        acm_match batch[256];
        size_t count;
        status = acm_scan_matches(scan, batch, COUNT_OF(batch), &count);
        ck_assert_int_ge(status, ACM_OK);
        for (size_t i = 0; i < count; i++)
            matches_add(found, batch[i]);
    }
    return calls;
}

/* ---- The shared cases ---- */

static acm_list *case_list(const json_t *set) {
    struct definition definition;
    ck_assert(definition_start_json(&definition, slice_of("case"), set, MIB, &error));
    const json_t *patterns = json_object_get(set, "patterns"), *allow = json_object_get(set, "allow");
    for (size_t i = 0; i < json_array_size(patterns); i++)
        ck_assert(definition_add_json(&definition, json_array_get(patterns, i), &no_fields, &error));
    for (size_t i = 0; i < json_array_size(allow); i++)
        ck_assert(definition_allow(&definition, slice_of_json(json_array_get(allow, i)), &error));
    acm_list *list = definition.list;
    definition.list = NULL;
    definition_free(&definition);
    return list;
}

static struct trial case_trial(const json_t *item, const acm_set *set, char decoded[64]) {
    const json_t *request = json_object_get(item, "request");
    struct trial trial = {.list = acm_set_list(set), .text = slice_of_json(json_object_get(item, "text"))};
    int mode = 0, units = 0;
    ck_assert(key_choice(request, "mode", field_specs[FIELD_MODE].choices, &mode, &error) &&
              key_choice(request, "units", field_specs[FIELD_UNITS].choices, &units, &error));
    trial.mode = (acm_mode)mode;
    trial.units = (acm_units)units;
    trial.edges[0] = trial.edges[1] = json_is_true(json_object_get(json_object_get(item, "set"), "words"));
    trial.limit = json_integer_value(json_object_get(request, "limit"));
    trial.with = slice_of_json(json_object_get(request, "with"));
    trial.labels[0] = json_string_value(json_array_get(json_object_get(request, "labels"), 0));
    trial.label_count = trial.by_label = trial.labels[0] != NULL;
    if (!trial.text.data)
        trial.text = (struct slice){decoded, base64_decode(slice_of_json(json_object_get(item, "base64")), decoded)};
    return trial;
}

/* The case checks the model, and the model checks the library. */
static void check_model(const json_t *item, const struct trial *trial, const struct matches *expected) {
    const json_t *matches = json_object_get(item, "matches");
    struct buf text = {0};
    model_replace(trial, expected, trial->text.length, &text);
    ck_assert(matches ? json_array_size(matches) == expected->count
                      : slice_equal(buf_slice(&text), slice_of_json(json_object_get(item, "text_out"))));
    for (size_t i = 0; i < json_array_size(matches); i++) {
        const json_t *m = json_array_get(matches, i);
        ck_assert_uint_eq(json_integer_value(json_array_get(m, 0)), expected->items[i].index);
        ck_assert_uint_eq(json_integer_value(json_array_get(m, 1)), model_units(trial, expected->items[i].start));
        ck_assert_uint_eq(json_integer_value(json_array_get(m, 2)), model_units(trial, expected->items[i].end));
    }
    buf_free(&text);
}

static void check_case(const json_t *item, struct tuning tuning) {
    acm_set *set;
    char decoded[64];
    size_t cuts[64];
    ck_assert_int_eq(set_compile(case_list(json_object_get(item, "set")), tuning, &set), ACM_OK);
    struct trial trial = case_trial(item, set, decoded);
    struct matches expected = model_matches(&trial);
    enum operation operation = json_object_get(item, "matches") ? OPERATION_MATCH : OPERATION_REPLACE;
    check_model(item, &trial, &expected);
    const char *fault = check_trial(set, &trial, &expected, operation, NULL, 0, 16);
    for (size_t cut = 0; cut <= trial.text.length && !fault; cut++) {
        cuts[cut] = cut;
        fault = check_trial(set, &trial, &expected, operation, &cut, 1, 16);
    }
    fault = fault ? fault : check_trial(set, &trial, &expected, operation, cuts, trial.text.length + 1, 1);
    free(expected.items);

    /* Spaces in front carry the text across every edge of a vector, and of the filter's padded end. */
    struct buf padded = {0};
    struct slice text = trial.text;
    for (int spaces = 1; spaces <= 300 && !fault; spaces += SANITIZED_THINNING) {
        padded.length = 0;
        buf_printf(&padded, "%*s", spaces, "");
        buf_add(&padded, text.data, text.length);
        trial.text = buf_slice(&padded);
        expected = model_matches(&trial);
        fault = check_trial(set, &trial, &expected, operation, NULL, 0, 16);
        free(expected.items);
    }
    ck_assert_msg(!fault, "%s: %s", json_string_value(json_object_get(item, "name")), fault);
    buf_free(&padded);
    acm_set_free(set);
}

START_TEST(shared_cases) {
    struct buf file = {0};
    size_t cases = 0;
    ck_assert(file_read(TEST_DATA "/cases.jsonl", MIB, &file, INTERNAL, &error));
    for (struct slice rest = buf_slice(&file); rest.length; cases++) {
        struct slice line = slice_split(&rest, '\n');
        json_t *item = json_loadb(line.data, line.length, 0, NULL);
        check_case(item, path_tuning(_i, test_level));
        json_decref(item);
    }
    ck_assert_uint_ge(cases, 30);
    buf_free(&file);
}
END_TEST

/* ---- Case folding ---- */

enum { CHARACTERS = 0x110000 };

static void read_case_folding(uint32_t *folded) {
    struct buf file = {0};
    ck_assert_msg(file_read("/usr/share/unicode/CaseFolding.txt", MIB, &file, INTERNAL, &error), "%s", error.message);
    for (uint32_t c = 0; c < CHARACTERS; c++)
        folded[c] = c;
    for (struct slice rest = slice_of(buf_string(&file)); rest.length;) {
        char *end;
        struct slice line = slice_split(&rest, '\n');
        unsigned long c = line.length ? strtoul(line.data, &end, 16) : 0;
        if (c && (end[2] == 'C' || end[2] == 'S'))
            folded[c] = strtoul(end + 5, NULL, 16);
    }
    buf_free(&file);
}

/* Every character is a pattern, and the text has every character: each must match those that fold as it does. */
START_TEST(case_folding_follows_unicode) {
    uint32_t *folded = calloc(CHARACTERS, sizeof *folded), *alike = calloc(CHARACTERS, sizeof *alike);
    uint32_t *characters = calloc(CHARACTERS, sizeof *characters), count = 0;
    acm_list *list = acm_list_new(ACM_CASE_UNICODE);
    struct buf text = {0};
    read_case_folding(folded);
    for (uint32_t c = 0; c < CHARACTERS; c = c == 0xD7FF ? 0xE000 : c + 1) {
        uint8_t bytes[4];
        size_t size = utf8_encode(c, bytes);
        acm_list_add(list, bytes, size);
        buf_add(&text, bytes, size);
        characters[count++] = c;
        alike[folded[c]]++;
    }
    struct tuning tuning = default_tuning();
    tuning.cpu = test_level;
    acm_set *set;
    ck_assert_int_eq(set_compile(list, tuning, &set), ACM_OK);
    acm_scan *scan = acm_scan_new(set);
    acm_scan_option(scan, ACM_OPTION_UNITS, ACM_UNITS_CHARS);
    struct matches found = {0};
    scan_all(scan, buf_slice(&text), &found);
    size_t expected = 0, right = 0;
    for (uint32_t i = 0; i < count; i++)
        expected += alike[folded[characters[i]]];
    for (const struct match *m = found.items; m && m < found.items + found.count; m++)
        right += m->end == m->start + 1 && folded[characters[m->start]] == folded[characters[m->index]];
    ck_assert_uint_gt(expected, count + 2800);
    ck_assert_uint_eq(found.count, expected);
    ck_assert_uint_eq(right, expected);
    acm_scan_free(scan);
    acm_set_free(set);
    buf_free(&text);
    free(found.items), free(folded), free(alike), free(characters);
}
END_TEST

/* ---- Hard inputs ---- */

static acm_set *runs_of_a(size_t longest, const char *a) {
    acm_list *list = acm_list_new(ACM_CASE_SENSITIVE);
    for (size_t length = 1; length <= longest; length++)
        acm_list_add(list, a, length);
    return compiled(list);
}

/* A call does a bounded amount of work, so the number of calls measures work without a clock. */
START_TEST(nested_patterns_stay_linear) {
    enum { LENGTH = 1000000 };
    char *a = memset(malloc(LENGTH), 'a', LENGTH);
    acm_set *small = runs_of_a(500, a), *large = runs_of_a(2000, a);
    ck_assert_uint_lt(acm_set_memory(large), 2000 * 2001 / 2 + 200 * 2000);
    acm_scan *scan = acm_scan_new(small);
    struct matches found = {0};
    acm_scan_option(scan, ACM_OPTION_MODE, ACM_MODE_LONGEST);
    ck_assert_uint_lt(scan_all(scan, (struct slice){a, LENGTH}, &found), 200);
    ck_assert_uint_eq(found.count, LENGTH / 500);
    ck_assert_uint_eq(found.items[found.count - 1].start, LENGTH - 500);
    acm_scan_rewind(scan);
    acm_scan_option(scan, ACM_OPTION_MODE, ACM_MODE_FIRST);
    found.count = 0;
    ck_assert_uint_lt(scan_all(scan, (struct slice){a, LENGTH}, &found), LENGTH / 256 + 200);
    ck_assert_uint_eq(found.count, LENGTH);
    acm_scan_free(scan);
    acm_set_free(small), acm_set_free(large);
    free(found.items), free(a);
}
END_TEST

/* A million one-byte chunks, with half a million bytes held back. If a chunk cost in proportion to those, this would
 * take hours, and run into the suite's timeout. A sanitized build is there for the memory, and needs fewer. */
START_TEST(a_chunk_costs_the_same_however_much_is_held_back) {
    enum { HELD = SANITIZED ? 100000 : 500000, CHUNKS = 2 * HELD };
    const bool folds = _i % 2, replaces = _i / 2 % 2;
    acm_list *list = acm_list_new(folds ? ACM_CASE_UNICODE : ACM_CASE_SENSITIVE);
    struct slice letter = slice_of(folds ? "\xE2\x84\xAA" : "k"); /* the Kelvin sign folds to one byte */
    char *phrase = memset(malloc(HELD + 1), 'k', HELD);
    phrase[HELD] = 'b';
    acm_list_add(list, "k", 1);
    acm_list_allow(list, phrase, HELD + 1);
    acm_set *set = compiled(list);
    acm_scan *scan = acm_scan_new(set);
    acm_scan_option(scan, ACM_OPTION_MODE, _i / 4);
    acm_scan_option(scan, ACM_OPTION_UNITS, ACM_UNITS_CHARS);
    bool ok = true;
    for (size_t chunk = 0, count; chunk < CHUNKS && ok; chunk++) {
        acm_match matches[4];
        char text[4];
        acm_scan_feed(scan, letter.data, letter.length, false);
        ok =
            (replaces ? acm_scan_replace(scan, text, 4, &count) : acm_scan_matches(scan, matches, 4, &count)) == ACM_OK;
        acm_scan_trim(scan);
    }
    ck_assert(ok);
    ck_assert_uint_eq(acm_scan_settled(scan), CHUNKS - HELD);
    ck_assert_uint_eq(acm_scan_total(scan), CHUNKS - HELD);
    acm_scan_free(scan);
    acm_set_free(set);
    free(phrase);
}
END_TEST

/* A set of `count` windows on random bytes, each `step` bytes after the one before. */
static acm_set *windows_on_noise(size_t count, size_t length, size_t step) {
    static uint8_t noise[200000];
    struct rng rng = {.state = 7};
    acm_list *list = acm_list_new(ACM_CASE_SENSITIVE);
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (uint8_t)roll(&rng, 256);
    for (size_t i = 0; i < count; i++)
        acm_list_add(list, noise + i * step, length);
    return compiled(list);
}

START_TEST(overlapping_keys_take_less_than_a_node_a_state) {
    acm_set *set = windows_on_noise(5000, 100, 1);
    ck_assert_uint_lt(acm_set_memory(set), 5000 * 100 * sizeof(struct node));
    acm_set_free(set);
}
END_TEST

START_TEST(short_binary_keys_get_a_prefilter) {
    acm_set *set = windows_on_noise(30000, 4, 4);
    ck_assert_contains(acm_set_engine(set), "grams");
    acm_set_free(set);
}
END_TEST

START_TEST(a_span_without_end_takes_no_memory) {
    static char a[100000], out[4096];
    acm_set *set = compiled(list_of("aa"));
    acm_scan *scan = acm_scan_new(set);
    size_t total = 0, length;
    memset(a, 'a', sizeof a);
    for (int chunk = 0; chunk <= 20; chunk++) {
        acm_scan_trim(scan);
        ck_assert_uint_lt(acm_scan_memory(scan), 2048);
        ck_assert_uint_eq(total + acm_scan_settled(scan), 0);
        acm_scan_feed(scan, a, sizeof a, chunk == 20);
        for (acm_status status = ACM_MORE; status == ACM_MORE; total += length)
            status = acm_scan_replace(scan, out, sizeof out, &length);
    }
    ck_assert_uint_eq(total, 21 * sizeof a);
    ck_assert_uint_eq(acm_scan_total(scan), 1);
    acm_scan_free(scan);
    acm_set_free(set);
}
END_TEST

/* Enough patterns for the library to choose tails and a large filter by itself, and to outgrow its first guesses. */
START_TEST(a_large_set_finds_what_was_planted) {
    struct rng rng = {.state = 7};
    acm_list *list = acm_list_new(ACM_CASE_SENSITIVE);
    struct buf text = {0};
    for (size_t i = 0; i < 120000; i++) {
        char pattern[40];
        size_t length = _i ? 8 + roll(&rng, 32) : 15;
        for (size_t k = 0; k < length; k++)
            pattern[k] = (char)roll(&rng, 256);
        acm_list_add(list, pattern, length);
        buf_add(&text, pattern, length - i % 2);
        buf_char(&text, (char)(pattern[length - 1] + 1));
    }
    acm_set *set = compiled(list);
    acm_scan *scan = acm_scan_new(set);
    struct matches found = {0};
    size_t right = 0;
    scan_all(scan, buf_slice(&text), &found);
    while (right < found.count && found.items[right].index == 2 * right)
        right++;
    ck_assert_contains(acm_set_engine(set), "grams+trie");
    ck_assert_uint_eq(found.count, 60000);
    ck_assert_uint_eq(right, 60000);
    acm_scan_free(scan);
    acm_set_free(set);
    buf_free(&text);
    free(found.items);
}
END_TEST

/* Blocks long enough for every way to walk them: a text that repeats itself, then one that does not, and then one that
 * the prefilter can take again. The patterns overlap so much that the first two run it over its budget. */
START_TEST(a_text_that_defeats_the_prefilter) {
    struct rng rng = {.state = (uint64_t)_i};
    acm_list *list = acm_list_new(ACM_CASE_SENSITIVE);
    struct buf text = {0};
    for (size_t i = 0; i < 400; i++) {
        char pattern[24];
        for (size_t k = 0; k < sizeof pattern; k++)
            pattern[k] = "ab"[roll(&rng, 2)];
        acm_list_add(list, pattern, 3 + i % 20);
    }
    for (size_t i = 0; i < 60000; i++)
        buf_char(&text, i < 20000 ? "aababbbab"[i % 9] : i < 40000 || i % 500 < 30 ? "ab"[roll(&rng, 2)] : ' ');
    acm_set *set;
    ck_assert_int_eq(set_compile(list, path_tuning(_i, test_level), &set), ACM_OK);
    struct trial trial = {.list = acm_set_list(set), .text = buf_slice(&text)};
    struct matches expected = model_matches(&trial);
    const char *fault = check_trial(set, &trial, &expected, OPERATION_MATCH, NULL, 0, 1000);
    ck_assert_msg(!fault, "%s", fault);
    ck_assert_uint_gt(expected.count, 100000);
    free(expected.items);
    acm_set_free(set);
    buf_free(&text);
}
END_TEST

/* Texts that touch an unreadable page at either end. Unlike ASan, this also sees masked loads and gathers. */
START_TEST(kernels_stay_inside_the_text) {
    size_t page = sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 3 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), *open = pages + page;
    ck_assert_int_eq(mprotect(open, page, PROT_READ | PROT_WRITE), 0);
    const char *filler = "Éa éb needle in haystack, ";
    for (size_t i = 0; i < page; i++)
        open[i] = filler[i % strlen(filler)];
    acm_list *list = acm_list_new(ACM_CASE_UNICODE);
    acm_list_add(list, "needle in haystack, éa", 23);
    acm_list_add(list, "haystack", _i % 2 ? 8 : 3);
    acm_set *set;
    ck_assert_int_eq(set_compile(list, path_tuning(_i, test_level), &set), ACM_OK);
    acm_scan *scan = acm_scan_new(set);
    acm_scan_option(scan, ACM_OPTION_UNITS, ACM_UNITS_UTF16);
    acm_set *exact;
    ck_assert_int_eq(set_compile(list_of("needle haystack, in"), path_tuning(_i, test_level), &exact), ACM_OK);
    acm_scan *unfolded = acm_scan_new(exact);
    struct matches found = {0};
    for (size_t length = 0; length < 600; length++) {
        scan_all(scan, (struct slice){open, length}, &found);
        scan_all(scan, (struct slice){open + page - length, length}, &found);
        scan_all(unfolded, (struct slice){open, length}, &found);
        scan_all(unfolded, (struct slice){open + page - length, length}, &found);
    }
    ck_assert_uint_gt(found.count, 50000);
    acm_scan_free(scan), acm_scan_free(unfolded);
    acm_set_free(set), acm_set_free(exact);
    free(found.items);
}
END_TEST

/* ---- Misuse ---- */

START_TEST(lists_refuse_what_they_cannot_hold) {
    acm_list *list = acm_list_new(ACM_CASE_UNICODE);
    acm_set *none;
    size_t length = 9;
    ck_assert_ptr_null(acm_list_new((acm_case)3));
    ck_assert_int_eq(acm_compile(NULL, &none), ACM_MISUSE);
    ck_assert_int_eq(acm_list_add(list, "", 0), ACM_EMPTY);
    ck_assert_int_eq(acm_list_add(list, "\xFF", 1), ACM_NOT_UTF8);
    ck_assert_int_eq(acm_list_allow(list, "", 5 * MIB), ACM_TOO_LARGE);
    ck_assert_int_eq(acm_list_add(list, "a", 1), ACM_OK);
    ck_assert_int_eq(acm_list_add_tagged(list, "a", 1, "x", "", 0), ACM_OK);
    ck_assert_int_eq(acm_list_add_tagged(list, "a", 1, "x", "other", 5), ACM_REPEAT);
    ck_assert_int_eq(acm_list_add(list, "a", 1), ACM_REPEAT);
    ck_assert(!acm_list_label(list, 0) && !acm_list_replacement(list, 0, NULL) && !acm_list_pattern(list, 2, NULL));
    ck_assert(acm_list_replacement(list, 1, &length) && length == 0);
    ck_assert(acm_list_find(list, "a", 1, NULL) == 0 && acm_list_find(list, "a", 1, "x") == 1);
    ck_assert(acm_list_find(list, "a", 1, "y") == SIZE_MAX && acm_list_find(list, "b", 1, NULL) == SIZE_MAX);
    ck_assert_int_eq(acm_list_set_data(list, 2, "d", 1), ACM_MISUSE);
    ck_assert(!acm_list_set_data(list, 1, "de", 2) && !acm_list_data(list, 0, NULL) && !acm_list_data(list, 99, NULL));
    ck_assert(memcmp(acm_list_data(list, 1, &length), "de", 2) == 0 && length == 2);
    ck_assert(!acm_list_set_data(list, 1, NULL, 0) && !acm_list_data(list, 1, NULL));
    for (acm_status status = ACM_MISUSE; status <= ACM_REPEAT; status++)
        ck_assert_str_ne(acm_status_text(status), acm_status_text((acm_status)3));
    acm_list_free(list);
}
END_TEST

START_TEST(a_copy_of_a_list_outlives_its_set_and_knows_its_repeats) {
    enum { PATTERNS = 70000 }; /* enough bytes for huge pages */
    char pattern[64];
    acm_list *list = acm_list_new(ACM_CASE_ASCII);
    for (int i = 0; i < PATTERNS; i++)
        acm_list_add_tagged(list, pattern, sprintf(pattern, "%d %032d", i, 0), i % 2 ? "odd" : NULL, i ? NULL : "r", 1);
    acm_list_allow(list, "phrase", 6);
    acm_set *set = compiled(list);
    list = acm_list_copy(acm_set_list(set));
    acm_set_free(set);
    size_t repeats = 0, length;
    for (int i = 0; i < PATTERNS; i++)
        repeats += acm_list_add_tagged(list, pattern, sprintf(pattern, "%d %032d", i, 0), i % 2 ? "odd" : NULL, NULL,
                                       0) == ACM_REPEAT;
    ck_assert_uint_eq(repeats, PATTERNS);
    ck_assert_int_eq(acm_list_allow(list, "phrase", 6), ACM_REPEAT);
    ck_assert_int_eq(acm_list_add(list, pattern, strlen(pattern)), ACM_OK);
    ck_assert(acm_list_case(list) == ACM_CASE_ASCII && acm_list_size(list) == PATTERNS + 1);
    ck_assert_str_eq(acm_list_label(list, 1), "odd");
    ck_assert(*acm_list_replacement(list, 0, &length) == 'r' && length == 1 && !acm_list_label(list, PATTERNS));
    acm_list_free(list);
}
END_TEST

START_TEST(scans_refuse_calls_out_of_order) {
    acm_set *set = compiled(list_of("he she"));
    acm_scan *scan = acm_scan_new(set);
    acm_match matches[4];
    char text[8];
    size_t count;
    ck_assert_int_eq(acm_scan_matches(scan, matches, 4, &count), ACM_MISUSE);
    ck_assert_int_eq(acm_scan_option(scan, ACM_OPTION_MODE, 4), ACM_MISUSE);
    ck_assert_int_eq(acm_scan_labels(scan, (const char *[]){"x"}, 1), ACM_UNKNOWN_LABEL);
    ck_assert_int_eq(acm_scan_feed(scan, "sh", 2, false), ACM_OK);
    ck_assert_int_eq(acm_scan_feed(scan, "e", 1, false), ACM_MISUSE);
    ck_assert_int_eq(acm_scan_option(scan, ACM_OPTION_WORDS, 1), ACM_MISUSE);
    ck_assert_int_eq(acm_scan_with(scan, "", 0, false), ACM_MISUSE);
    ck_assert_int_eq(acm_scan_labels(scan, NULL, 0), ACM_MISUSE);
    ck_assert_int_eq(acm_scan_matches(scan, matches, 0, &count), ACM_MISUSE);
    ck_assert_int_eq(acm_scan_matches(scan, matches, 4, &count), ACM_OK);
    ck_assert_int_eq(acm_scan_feed(scan, "e", 1, true), ACM_OK);
    ck_assert_int_eq(acm_scan_replace(scan, text, sizeof text, &count), ACM_MISUSE);
    ck_assert_int_eq(acm_scan_matches(scan, matches, 4, &count), ACM_OK);
    ck_assert_uint_eq(count, 2);
    ck_assert_int_eq(acm_scan_feed(scan, "", 0, true), ACM_MISUSE);
    acm_scan_free(scan);
    acm_set_free(set);
}
END_TEST

void add_tests(TCase *tests) {
    if (test_level != CPU_LEVELS) {
        tcase_add_loop_test(tests, shared_cases, 0, ENGINE_PATHS);
        tcase_add_loop_test(tests, a_text_that_defeats_the_prefilter, 0, ENGINE_PATHS);
        tcase_add_test(tests, case_folding_follows_unicode);
        tcase_add_loop_test(tests, kernels_stay_inside_the_text, 0, ENGINE_PATHS);
        return;
    }
    tcase_add_test(tests, nested_patterns_stay_linear);
    tcase_add_test(tests, overlapping_keys_take_less_than_a_node_a_state);
    tcase_add_test(tests, short_binary_keys_get_a_prefilter);
    tcase_add_loop_test(tests, a_chunk_costs_the_same_however_much_is_held_back, 0, 8);
    tcase_add_test(tests, a_span_without_end_takes_no_memory);
    tcase_add_loop_test(tests, a_large_set_finds_what_was_planted, 0, 2);
    tcase_add_test(tests, lists_refuse_what_they_cannot_hold);
    tcase_add_test(tests, a_copy_of_a_list_outlives_its_set_and_knows_its_repeats);
    tcase_add_test(tests, scans_refuse_calls_out_of_order);
}
