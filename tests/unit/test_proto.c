/* The wire formats: the fast paths against jansson and printf, and the parsers at any split. */
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/base64.h"
#include "base/json.h"
#include "base/utf8.h"
#include "proto/decode.h"
#include "proto/http.h"
#include "proto/reply.h"
#include "tests/support/oracles.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

static void add_string(struct rng *rng, struct buf *json) {
    static const char *const good[] = {"a",
                                       "text and more text ",
                                       "\\n",
                                       "\\\\",
                                       "\\\"",
                                       "\\/",
                                       "\\t\\b\\f\\r",
                                       "é",
                                       "北京",
                                       "🚀",
                                       "\\u0041",
                                       "\\u00e9",
                                       "\\u0000",
                                       "\\uD83D\\ude80",
                                       "\x7F",
                                       "\xED\x9F\xBF",
                                       "\xF4\x8F\xBF\xBF",
                                       "\xE0\xA0\x80",
                                       "]",
                                       "n"};
    static const char *const bad[] = {"\\",
                                      "\"",
                                      "\n",
                                      "\\x",
                                      "\\u12",
                                      "\\ud800",
                                      "\\udc00",
                                      "\\ud800\\u0041",
                                      "\\é",
                                      "\x80",
                                      "\xC3",
                                      "\xC0\x80",
                                      "\xE0\x9F\x80",
                                      "\xED\xA0\x80",
                                      "\xF0\x8F\x80\x80",
                                      "\xF4\x90\x80\x80",
                                      "\xF5\x80\x80\x80",
                                      "\xE5\x8C",
                                      "\xFF"};
    size_t count = roll(rng, roll(rng, 2) ? 150 : 8), kinds = 1 + roll(rng, COUNT_OF(good)),
           faulty = roll(rng, 4 * count + 1);
    buf_char(json, '"');
    for (size_t i = 0; i < count; i++)
        buf_text(json, i == faulty ? PICK(rng, bad) : good[roll(rng, kinds)]);
    buf_char(json, '"');
}

static void add_base64(struct rng *rng, struct buf *json) {
    char bytes[300];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (char)roll(rng, 256);
    buf_char(json, '"');
    base64_encode(json, (struct slice){bytes, roll(rng, sizeof bytes)});
    buf_char(json, '"');
}

static void add_member(struct rng *rng, struct buf *json) {
    static const char *const others[] = {"true",
                                         "false",
                                         "null",
                                         "0",
                                         "-0",
                                         "12",
                                         "-3",
                                         "1.5",
                                         "1e2",
                                         "01",
                                         "9223372036854775807",
                                         "9223372036854775808",
                                         "-9223372036854775808",
                                         "[]",
                                         "[\"a\" , \"\"]",
                                         "[1,\"a\"]",
                                         "[{\"pattern\":\"]\"}]",
                                         "{}",
                                         "\"first\"",
                                         "tru"};
    static const char *const names[] = {"text", "t\\u0065xt", "base64", "texts",    "id", "limit",
                                        "at",   "final",      "mode",   "patterns", "x"};
    size_t name = roll(rng, COUNT_OF(names));
    buf_printf(json, "\"%s\":%s", names[name], roll(rng, 2) ? " " : "");
    if (name > 3 || roll(rng, 10) == 0) {
        buf_text(json, PICK(rng, others));
    } else if (name == 3) {
        buf_char(json, '[');
        add_string(rng, json);
        buf_char(json, ',');
        add_string(rng, json);
        buf_char(json, ']');
    } else {
        (name == 2 ? add_base64 : add_string)(rng, json);
    }
}

static void damage(struct rng *rng, struct buf *bytes) {
    if (roll(rng, 4) == 0)
        bytes->data[roll(rng, bytes->length)] = (char)roll(rng, 256);
    if (roll(rng, 16) == 0)
        bytes->length = roll(rng, bytes->length);
}

START_TEST(requests_read_as_jansson_reads_them) {
    struct buf json = {0};
    for (uint64_t round = 0; round < test_rounds(40000); round++) {
        struct rng rng = {.state = round << 20};
        json.length = 0;
        for (size_t i = 0, members = 1 + roll(&rng, 3); i < members; i++) {
            buf_char(&json, i ? ',' : '{');
            add_member(&rng, &json);
        }
        buf_char(&json, '}');
        damage(&rng, &json);
        const char *fault = check_request(buf_slice(&json));
        if (fault)
            ck_abort_msg("round %" PRIu64 ": %s: %s", round, fault, buf_string(&json));
    }
    buf_free(&json);
}
END_TEST

START_TEST(decoders_stay_inside_their_input) {
    size_t page = sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 3 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    ck_assert_int_eq(mprotect(pages + page, page, PROT_READ | PROT_WRITE), 0);
    decode_init(test_level);
    for (size_t length = 1; length < 300; length++) {
        for (int at_end = 0; at_end < 2; at_end++) {
            char *text = pages + page + (at_end ? page - length : 0);
            memset(text, 'Q', length);
            ck_assert_uint_eq(decode_base64(text, length), length % 4 == 1 ? SIZE_MAX : length * 3 / 4);
            for (size_t i = 0; i < length; i++)
                text[i] = "éa\\n"[i % 5];
            struct cursor cursor = {text, text, text + length, false};
            ck_assert_int_ne(decode_string(&cursor), STRING_OK);
            for (size_t i = 0; i < length; i++)
                text[i] = (char)(i == length - 1 ? '"' : "é"[i % 2]);
            cursor = (struct cursor){text, text, text + length, false};
            ck_assert_int_eq(decode_string(&cursor), length % 2 ? STRING_OK : STRING_UTF8);
        }
    }
}
END_TEST

static enum error_code read_repeated(const char *before, const char *middle, size_t count, const char *after,
                                     size_t max_rest) {
    struct buf json = {0};
    struct request request = {0};
    struct error error = {0};
    buf_text(&json, before);
    while (count--)
        buf_text(&json, middle);
    buf_text(&json, after);
    bool ok = request_read_json(&request, json.data, json.length, max_rest, &error);
    buf_free(&json);
    return ok ? NO_ERROR : error.code;
}

START_TEST(only_the_input_may_be_large) {
    ck_assert_int_eq(read_repeated("{\"text\":\"", "ab", MIB, "\"}", MIB), NO_ERROR);
    ck_assert_int_eq(read_repeated("{\"texts\":[", "\"\",\n    ", MIB, "\"\"]}", MIB), NO_ERROR);
    ck_assert_int_eq(read_repeated("{\"txet\":\"", "ab", MIB, "\"}", MIB), BAD_REQUEST);
    ck_assert_int_eq(read_repeated("{\"with\":\"", "ab", MIB, "\"}", MIB), TOO_LARGE);
    ck_assert_int_eq(read_repeated("{\"labels\":[", "\"\",", MIB, "\"\"]}", MIB), TOO_LARGE);
    ck_assert_int_eq(read_repeated("{\"patterns\":[", "{},", MIB, "{}]}", MIB), TOO_LARGE);
    ck_assert_int_eq(read_repeated("{\"patterns\":[", "{},", MIB, "{}]}", SIZE_MAX), NO_ERROR);
    ck_assert_int_eq(read_repeated("{\"x\":[", "{},", MIB, "{}]}", SIZE_MAX), TOO_LARGE);
    ck_assert_int_eq(read_repeated("{\"x\":", "[", 15, "]]]]]]]]]]]]]]]}", MIB), BAD_REQUEST);
    ck_assert_int_eq(read_repeated("{\"x\":", "[", 16, "]]]]]]]]]]]]]]]]}", MIB), TOO_LARGE);
    ck_assert_int_eq(read_repeated("", "{}", MIB, "", MIB), TOO_LARGE);
}
END_TEST

START_TEST(queries) {
    char good[] = "text=a+b%2B%C3%a9&&base64=+/8%3D&words&final=0&limit=12&mode=first&labels=x,+y";
    struct request request = {0};
    struct error error;
    ck_assert(request_read_query(&request, good, strlen(good), &error));
    ck_assert_slice(request_text(&request, FIELD_TEXT), "a b+é");
    ck_assert_slice(request_text(&request, FIELD_BASE64), "\xFB\xFF");
    ck_assert_slice(request_text(&request, FIELD_LABELS), "x\xFFy\xFF");
    ck_assert(request_number(&request, FIELD_WORDS, 0) && !request_number(&request, FIELD_FINAL, 1));
    ck_assert(request_number(&request, FIELD_LIMIT, 0) == 12 &&
              request_number(&request, FIELD_MODE, 0) == ACM_MODE_FIRST);
    char bad[][16] = {"text=%4", "%=1", "limit=-1", "limit=0", "words=yes", "texts=a", "set=a&set=b", "txt=a"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        request.fields.present = 0;
        ck_assert(!request_read_query(&request, bad[i], strlen(bad[i]), &error) && error.code == BAD_REQUEST);
    }
}
END_TEST

START_TEST(numbers_and_strings_are_written_rightly) {
    struct rng rng = {.state = 1};
    struct buf out = {0}, text = {0};
    for (uint64_t i = 0, power = 1; i < 300000; i++, power = i % 3 ? power : power > UINT64_MAX / 10 ? 1 : power * 10) {
        uint64_t number = i < 600 ? power + i % 3 - 1 : roll(&rng, SIZE_MAX) >> roll(&rng, 64);
        char expected[24];
        snprintf(expected, sizeof expected, "%" PRIu64, number);
        out.length = 0;
        write_number(&out, number);
        if (!slice_is(buf_slice(&out), expected))
            ck_abort_msg("%s came out as %s", expected, buf_string(&out));
    }
    for (size_t i = 0; i < 20000; i++) {
        uint8_t bytes[4];
        buf_add(&text, bytes, utf8_encode(roll(&rng, 4) ? 'a' : (uint32_t)roll(&rng, 300), bytes));
    }
    out.length = 0;
    write_string(&out, buf_slice(&text));
    json_t *parsed = json_loadb(out.data, out.length, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
    ck_assert(slice_equal(slice_of_json(parsed), buf_slice(&text)));
    json_decref(parsed);
    buf_free(&out);
    buf_free(&text);
}
END_TEST

START_TEST(compact_matches_are_written_rightly) {
    struct rng rng = {.state = 2};
    struct buf out = {0}, expected = {0};
    for (uint64_t first = 1; first < UINT64_MAX / 100; first *= 10) {
        acm_match matches[500];
        for (uint64_t i = 0, end = first - MIN(first, 2000); i < COUNT_OF(matches); i++, end += roll(&rng, 20)) {
            matches[i] = (acm_match){end - roll(&rng, MIN(end, 30)), end, (uint32_t)roll(&rng, UINT32_MAX) >> i % 32};
            buf_printf(&expected, ",[%u,%" PRIu64 ",%" PRIu64 "]", matches[i].index, matches[i].start, end);
        }
        write_matches(&out, NULL, FORMAT_COMPACT, matches, NULL, COUNT_OF(matches), false);
    }
    ck_assert(slice_equal(buf_slice(&out), buf_slice(&expected)));
    buf_free(&out);
    buf_free(&expected);
}
END_TEST

START_TEST(base64_forms) {
    static const char *const forms[][2] = {{"", ""},
                                           {"Zg==", "f"},
                                           {"Zm8", "fo"},
                                           {"Zm9v\r\nYmFy\n", "foobar"},
                                           {"-_8=", "\xFB\xFF"},
                                           {"Z", NULL},
                                           {"Zg=", NULL},
                                           {"Zg==Zg==", NULL},
                                           {"Zm9v=", NULL},
                                           {"Zm 9v", NULL}};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        char bytes[16];
        size_t length = base64_decode(slice_of(forms[i][0]), bytes);
        ck_assert(forms[i][1] ? slice_is((struct slice){bytes, length}, forms[i][1]) : length == SIZE_MAX);
    }
}
END_TEST

START_TEST(any_split_reads_the_same) {
    static const char *const parts[] = {
        "GET /?allow[]=,&text=a%20b&allow%5B%5D HTTP/1.1\r\nAuthorization: bearer x\r\nConnection: a, close\r\n\r\n",
        "POST http://h/x HTTP/1.0\nHost: a\nIf-Match: *\nContent-Length: 3\nConnection: Keep-Alive\n\nabc",
        "PUT / HTTP/1.1\r\nTransfer-Encoding: Chunked\r\nExpect: 100-continue\r\n\r\n2 ;a\r\nab\r\n00\r\nA: b\r\n\r\n",
        "{\"a line of 24 bytes\":12}\r\n",
        "\r\n \n",
        "{}\n"};
    struct buf bytes = {0};
    for (uint64_t round = 0; round < test_rounds(20000); round++) {
        struct rng rng = {.state = round << 20};
        bytes.length = 0;
        for (size_t i = 0; i < 3; i++)
            buf_text(&bytes, parts[roll(&rng, round % 2 ? 3 : COUNT_OF(parts))]);
        damage(&rng, &bytes);
        size_t step = 1 + roll(&rng, 2) * roll(&rng, 40);
        if (check_http(buf_slice(&bytes), step) || check_lines(buf_slice(&bytes), step))
            ck_abort_msg("round %" PRIu64 " differs in steps of %zu: %s", round, step, buf_string(&bytes));
    }
    buf_free(&bytes);
}
END_TEST

START_TEST(a_head_is_limited) {
    struct buf bytes = {0};
    struct http_head head;
    struct error error;
    size_t searched = 0, used;
    buf_printf(&bytes, "GET / HTTP/1.1\r\nA: %*s\r\n\r\n", (int)MAX_HEAD_BYTES - 23 + _i, "");
    ck_assert_int_eq(http_read_head(buf_slice(&bytes), &searched, &head, &used, &error), _i ? HTTP_FAILED : HTTP_READY);
    ck_assert(_i ? error.code == TOO_LARGE : used == MAX_HEAD_BYTES);
    buf_free(&bytes);
}
END_TEST

void add_tests(TCase *tests) {
    init_json();
    if (test_level != CPU_LEVELS) {
        tcase_add_test(tests, decoders_stay_inside_their_input);
        return;
    }
    tcase_add_test(tests, requests_read_as_jansson_reads_them);
    tcase_add_test(tests, only_the_input_may_be_large);
    tcase_add_test(tests, queries);
    tcase_add_test(tests, numbers_and_strings_are_written_rightly);
    tcase_add_test(tests, compact_matches_are_written_rightly);
    tcase_add_test(tests, base64_forms);
    tcase_add_test(tests, any_split_reads_the_same);
    tcase_add_loop_test(tests, a_head_is_limited, 0, 2);
}
