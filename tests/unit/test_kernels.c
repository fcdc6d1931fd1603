/* Each vector kernel alone, against its C twin, on inputs of every small length that end at an unreadable page. */
#include <stdlib.h>
#include <sys/mman.h>

#include "base/base64.h"
#include "base/utf8.h"
#include "lib/prefilter/teddy.h"
#include "lib/text/char_table.h"
#include "proto/decode.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

enum { LONGEST = 2000, ROOM = LONGEST + 2 * KERNEL_SPILL, GUARDED = 64 * 1024 };

static struct rng rng;
static uint32_t expected[ROOM], actual[ROOM];

/* Every length up to several vectors, and then some longer ones. */
#define EACH_LENGTH(length) for (size_t length = 0; (length) < LONGEST; (length) += (length) < 300 ? 1 : 97)

/* Memory of this size, with an unreadable page straight after it. It lasts until the next call. */
static void *guarded(size_t size) {
    static char *pages;
    if (!pages) {
        pages = mmap(NULL, 2 * (size_t)GUARDED, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        ck_assert_int_eq(mprotect(pages + GUARDED, GUARDED, PROT_NONE), 0);
    }
    return pages + GUARDED - size;
}

/* Pieces of a string that has `|` between them, and now and then any byte. */
static uint8_t *random_text(size_t length, const char *pieces, size_t stray_one_in) {
    struct slice choices[32];
    size_t count = 0;
    for (struct slice rest = slice_of(pieces); rest.data;)
        choices[count++] = slice_split(&rest, '|');
    uint8_t *text = guarded(length);
    for (size_t at = 0; at < length;) {
        struct slice piece = choices[roll(&rng, count)];
        for (size_t i = 0; i < piece.length && at < length; i++)
            text[at++] = roll(&rng, stray_one_in) == 1 ? roll(&rng, 256) : (uint8_t)piece.data[i];
    }
    return text;
}

static void assert_same_lists(size_t expected_count, size_t count) {
    ck_assert_msg(count == expected_count && memcmp(expected, actual, count * sizeof *actual) == 0,
                  "the lists differ: %zu items, and %zu from the C twin", count, expected_count);
}

START_TEST(collect) {
    static uint32_t expected_kept[ROOM], kept[ROOM];
    EACH_LENGTH(length) {
        uint32_t *values = guarded(length * sizeof *values), mask = length % 2 ? 1 : UINT32_MAX;
        for (size_t i = 0, density = 1 + roll(&rng, 20); i < length; i++)
            values[i] = roll(&rng, density) ? 0 : roll(&rng, UINT32_MAX);
        size_t count = kernels_c.collect(values, length, mask, expected, expected_kept);
        assert_same_lists(count, kernels_for(test_level, false).collect(values, length, mask, actual, kept));
        ck_assert_mem_eq(expected_kept, kept, count * sizeof *kept);
    }
}
END_TEST

START_TEST(count_units) {
    EACH_LENGTH(length) {
        const uint8_t *text = random_text(length, "a|é|北|🚀", 8);
        ck_assert_uint_eq(kernels_c.count_units(text, length, _i),
                          kernels_for(test_level, false).count_units(text, length, _i));
    }
}
END_TEST

/* Every byte counts as much as it can, for longer than a narrow sum could hold. */
START_TEST(count_units_of_a_long_text) {
    const uint8_t *text = memset(guarded(GUARDED), 0xF0, GUARDED);
    ck_assert_uint_eq(kernels_for(test_level, false).count_units(text, GUARDED, true), 2 * (size_t)GUARDED);
}
END_TEST

START_TEST(find_folds) {
    const uint8_t *map = char_table_acquire(ACM_CASE_UNICODE, 0)->look_map;
    size_t total = 0;
    EACH_LENGTH(length) {
        const uint8_t *text = random_text(length, "plain text|É|é|Ж|ẞ|北|𐐀", 8);
        size_t count = kernels_c.find_folds(map, text, length, expected);
        assert_same_lists(count, kernels_for(test_level, false).find_folds(map, text, length, actual));
        total += count;
    }
    ck_assert_uint_gt(total, 1000);
}
END_TEST

START_TEST(translate) {
    static uint8_t twin[ROOM], out[ROOM], table[128];
    size_t changed = 0, tried = 0;
    for (size_t c = 0; c < sizeof table; c++)
        table[c] = c == 'b' || c < ' ' ? DROPPED_BYTE - c : c;
    EACH_LENGTH(length) {
        const uint8_t *text = random_text(length, length % 3 ? "a |é|A" : "a |é|A|b| ", length % 3 == 1 ? 30 : 0),
                      *used = _i % 2 ? table : NULL;
        bool verdict = kernels_c.translate(used, text, length, _i / 2, twin);
        ck_assert(kernels_for(test_level, false).translate(used, text, length, _i / 2, out) == verdict &&
                  memcmp(twin, out, length) == 0);
        changed += verdict;
        tried++;
    }
    ck_assert(changed && changed < tried);
}
END_TEST

START_TEST(squeeze) {
    static uint8_t twin[ROOM], out[ROOM];
    static struct squeezed twin_groups[ROOM / 64], groups[ROOM / 64];
    EACH_LENGTH(length) {
        const uint8_t *text =
            random_text(length + 64, length % 2 ? "a| |\xFF|é" : " |\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF", 100);
        bool twin_after = roll(&rng, 2), after = twin_after;
        size_t size = kernels_c.squeeze(text, length, _i, &twin_after, twin, twin_groups);
        ck_assert_uint_eq(kernels_for(test_level, false).squeeze(text, length, _i, &after, out, groups), size);
        ck_assert(after == twin_after && memcmp(twin, out, size) == 0 &&
                  memcmp(twin_groups, groups, sizeof groups) == 0);
    }
}
END_TEST

static struct pool random_keys(size_t count, size_t shortest) {
    struct pool keys = {0};
    while (keys.count < count) {
        size_t length = shortest + roll(&rng, 6);
        ck_assert(pool_reserve(&keys, length));
        pool_append(&keys, (struct slice){(const char *)random_text(length, "a|b|cd", 0), length});
    }
    return keys;
}

/* Levels cut a text into different lanes, so each lane is held against a walk of one byte at a time. */
START_TEST(walk) {
    struct pool keys = random_keys(30, 2);
    struct trie trie = {0};
    ck_assert(trie_shape(&trie, &keys, false, _i % 2 ? 2 : SIZE_MAX) && trie_link(&trie));
    size_t walked = 0;
    EACH_LENGTH(length) {
        const uint8_t *text = random_text(length, "a|b|cd", 30);
        uint32_t first = trie_step(&trie, 0, trie.classes['a']);
        struct lanes lanes;
        kernels_for(test_level, _i / 2).walk(&trie, first, text, length, actual, &lanes);
        size_t at = 0;
        for (size_t lane = 0; lane < lanes.count; lane++) {
            uint32_t state = lane ? 0 : first;
            for (size_t end = at + lanes.lane_length; at < end; at++)
                expected[at] = trie_out(&trie, state = trie_step(&trie, state, trie.classes[text[at]]));
            ck_assert_uint_eq(lanes.states[lane], state);
        }
        assert_same_lists(at, at);
        walked += at;
    }
    ck_assert_uint_gt(walked, 10000);
    trie_free(&trie);
    pool_free(&keys);
}
END_TEST

/* On these letters, whose top halves are the same, the two kinds of table accept the same bytes. */
START_TEST(teddy) {
    struct pool keys = random_keys(_i % 2 ? 12 : 1, TEDDY_WIDTH);
    struct text_model model;
    struct teddy_buckets buckets = {.width = 1 + _i / 2};
    struct teddy tables;
    ck_assert(model_train(&model, &keys));
    for (size_t i = 0; i < keys.count; i++)
        teddy_add(&buckets, &model, (const uint8_t *)pool_get(&keys, i).data);
    teddy_fill(&tables, &buckets, false);
    size_t total = 0;
    EACH_LENGTH(length) {
        const uint8_t *text = random_text(length, length % 2 ? "a|b|cd" : "a|b|cd|eeeeeeeeeeeeeeeeeeeeeeeeeeeeee", 0);
        size_t count = kernels_c.teddy(&tables, text, length, expected);
        assert_same_lists(count, kernels_for(test_level, false).teddy(&tables, text, length, actual));
        total += count;
    }
    ck_assert_uint_gt(total, 100);
    model_free(&model);
    pool_free(&keys);
}
END_TEST

START_TEST(grams) {
    uint32_t bloom[64];
    for (size_t i = 0; i < COUNT_OF(bloom); i++)
        bloom[i] = roll(&rng, UINT32_MAX);
    size_t total = 0;
    for (unsigned width = 1; width <= 4 * GRAM_WORDS; width++) {
        struct grams filter = grams_of(width, _i / 2 ? _i / 2 : 31, 6, width % 2);
        filter.bloom = bloom;
        EACH_LENGTH(length) {
            const uint8_t *text = random_text(length, "a", 2);
            size_t count = kernels_c.grams(&filter, text, length, expected);
            assert_same_lists(count, kernels_for(test_level, _i % 2).grams(&filter, text, length, actual));
            total += count;
        }
    }
    ck_assert_uint_gt(total, 5000);
}
END_TEST

/* A decoder takes as much as it likes. What it took must be what plain C makes of the same bytes. */
START_TEST(unescape) {
    static char original[LONGEST + 1];
    size_t taken = 0;
    EACH_LENGTH(length) {
        char *text = (char *)random_text(length, "some plain text|\\n|\\\\|\\\"|\\/|é", length % 2 ? 200 : 0);
        memcpy(original, text, length);
        struct cursor fast = {text, text, text + length, false};
        decoders_for(test_level).unescape(&fast);
        size_t used = fast.from - text;
        original[used] = '"';
        struct cursor slow = {original, original, original + used + 1, false};
        enum string_fault fault = decode_string(&slow);
        ck_assert((fault == STRING_OK || fault == STRING_UTF8) && slow.from == slow.end && slow.high == fast.high);
        ck_assert(slice_equal((struct slice){original, slow.to - original}, (struct slice){text, fast.to - text}));
        taken += used;
    }
    ck_assert_uint_gt(taken, 10000);
}
END_TEST

START_TEST(unbase64) {
    static char original[LONGEST];
    size_t taken = 0;
    EACH_LENGTH(length) {
        char *text = (char *)random_text(length, "AZaz09+/|Mm5|bY", length % 2 ? 100 : 0);
        memcpy(original, text, length);
        struct cursor fast = {text, text, text + length, false};
        decoders_for(test_level).unbase64(&fast);
        size_t size = base64_decode((struct slice){original, fast.from - text}, original);
        ck_assert(slice_equal((struct slice){original, size}, (struct slice){text, fast.to - text}));
        taken += size;
    }
    ck_assert_uint_gt(taken, 10000);
}
END_TEST

/* A decoder that stopped at a good digit would still give right answers, slowly. */
START_TEST(unbase64_takes_the_digits_and_no_other_byte) {
    enum { LENGTH = 64 };
    const char *digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (int byte = 0; byte < 256; byte++) {
        char original[LENGTH], *text = memcpy(guarded(LENGTH), digits, LENGTH);
        text[byte % LENGTH] = (char)byte;
        memcpy(original, text, LENGTH);
        struct cursor fast = {text, text, text + LENGTH, false};
        decoders_for(test_level).unbase64(&fast);
        bool optional = byte == '-' || byte == '_'; /* a level may leave the URL-safe digits to plain C */
        ck_assert_msg(optional || (fast.from == fast.end) == (memchr(digits, byte, LENGTH) != NULL), "byte %d", byte);
        size_t size = base64_decode((struct slice){original, fast.from - text}, original);
        ck_assert(slice_equal((struct slice){original, size}, (struct slice){text, fast.to - text}));
    }
}
END_TEST

START_TEST(valid_utf8) {
    size_t taken = 0;
    EACH_LENGTH(length) {
        const char *text =
            (const char *)random_text(length, "a|é|北|🚀|\xE0\xA0\x80|\xED\x9F\xBF|\xF4\x8F\xBF\xBF", 200);
        size_t valid = decoders_for(test_level).valid_utf8(text, length);
        ck_assert(valid <= length && utf8_is_valid(text, valid));
        taken += valid;
    }
    ck_assert_uint_gt(taken, 10000);
}
END_TEST

static bool is_foreign(enum cpu_level level) {
    return level != CPU_C && (level == CPU_NEON) != (test_level == CPU_NEON);
}

START_TEST(only_levels_of_this_architecture_select_kernels) {
    bool plain = _i == CPU_C || is_foreign(_i);
    ck_assert((kernels_for(_i, false).teddy == kernels_c.teddy) == plain);
    ck_assert((decoders_for(_i).unescape == decoders_for(CPU_C).unescape) == plain);
    ck_assert(!is_foreign(_i) || !cpu_has(_i));
}
END_TEST

static enum cpu_level level_with(const char *variable) {
    setenv(CPU_VARIABLE, variable, 1);
    return cpu_level();
}

START_TEST(the_variable_only_lowers_the_level) {
    enum cpu_level best = level_with("");
    ck_assert(cpu_variable_is_valid() && cpu_level_includes(best, test_level));
    ck_assert(level_with("z80") == best && !cpu_variable_is_valid());
    for (enum cpu_level level = CPU_C; level < CPU_LEVELS; level++) {
        ck_assert_int_eq(level_with(cpu_level_names[level]), is_foreign(level) ? CPU_C : cpu_has(level) ? level : best);
        ck_assert(cpu_variable_is_valid());
    }
}
END_TEST

void add_tests(TCase *tests) {
    if (test_level == CPU_LEVELS)
        return;
    tcase_add_test(tests, collect);
    tcase_add_loop_test(tests, count_units, 0, 2);
    tcase_add_test(tests, count_units_of_a_long_text);
    tcase_add_test(tests, find_folds);
    tcase_add_loop_test(tests, translate, 0, 4);
    tcase_add_loop_test(tests, squeeze, 0, 2);
    tcase_add_loop_test(tests, walk, 0, 4);
    tcase_add_loop_test(tests, teddy, 0, 2 * TEDDY_WIDTH);
    tcase_add_loop_test(tests, grams, 0, 2 * (NEAR_STRIDE + 2));
    tcase_add_test(tests, unescape);
    tcase_add_test(tests, unbase64);
    tcase_add_test(tests, unbase64_takes_the_digits_and_no_other_byte);
    tcase_add_test(tests, valid_utf8);
    tcase_add_loop_test(tests, only_levels_of_this_architecture_select_kernels, CPU_C, CPU_LEVELS);
    tcase_add_test(tests, the_variable_only_lowers_the_level);
}
