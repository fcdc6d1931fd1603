#include "tests/support/oracles.h"

#include <stdlib.h>

#include "base/base64.h"
#include "base/json.h"
#include "base/utf8.h"
#include "proto/decode.h"
#include "proto/http.h"
#include "proto/lines.h"
#include "proto/reply.h"

/* ---- Requests ---- */

static json_error_t last_error;

static json_t *jansson(struct slice json) {
    last_error = (json_error_t){0};
    /* jansson reads a raw NUL after a number as if it were not there. */
    if (memchr(json.data, 0, json.length))
        return NULL;
    return json_loadb(json.data, json.length, JSON_DECODE_ANY | JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, &last_error);
}

static bool same_strings(struct value got, const json_t *list) {
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!json_is_string(json_array_get(list, i)) ||
            !slice_equal(slice_split(&got.text, LIST_END), slice_of_json(json_array_get(list, i))))
            return false;
    return json_is_array(list) && got.number == json_array_size(list) && !got.text.length;
}

static bool same_bytes(struct slice got, struct slice encoded) {
    char *bytes = malloc(encoded.length + 1);
    bool same = slice_equal(got, (struct slice){bytes, base64_decode(encoded, bytes)});
    free(bytes);
    return same;
}

/* The number of a TYPE_NAMES or a TYPE_PAIR, or UINT64_MAX if the value is not one. */
static uint64_t chosen(enum field field, const json_t *value) {
    const struct field_spec *spec = &field_specs[field];
    bool pair = spec->type == TYPE_PAIR, single = pair && json_is_string(value);
    size_t count = single ? 2 : json_array_size(value);
    uint64_t number = 0;
    if (spec->type == TYPE_NAMES && json_is_boolean(value))
        return json_is_true(value) ? names_when_true(field) : 0;
    if (pair ? count != 2 : spec->type != TYPE_NAMES || !json_is_array(value))
        return UINT64_MAX;
    for (size_t i = 0; i < count; i++) {
        int choice = find_name(spec->choices, slice_of_json(single ? value : json_array_get(value, i)));
        if (choice < 0)
            return UINT64_MAX;
        number |= !pair ? (uint64_t)1 << choice : i ? pair_of(0, choice) : pair_of(choice, 0);
    }
    return number;
}

static bool same_value(enum field field, struct value got, const json_t *want) {
    json_t *parsed = NULL;
    switch (field_specs[field].type) {
    case TYPE_FLAG:
        return json_is_boolean(want) && got.number == json_is_true(want);
    case TYPE_NUMBER:
        return json_is_integer(want) && got.number == (uint64_t)json_integer_value(want);
    case TYPE_NAMES:
    case TYPE_PAIR:
        return got.number == chosen(field, want);
    case TYPE_STRINGS:
        return same_strings(got, want);
    case TYPE_BYTES:
        return json_is_string(want) && same_bytes(got.text, slice_of_json(want));
    default:
        if (json_is_string(want))
            return slice_equal(got.text, slice_of_json(want));
        parsed = jansson(got.text);
        bool same = json_equal(parsed, want);
        json_decref(parsed);
        return same;
    }
}

static bool fits(enum field field, const json_t *value) {
    const struct field_spec *spec = &field_specs[field];
    struct slice text = slice_of_json(value);
    size_t strings = 0;
    while (json_is_string(json_array_get(value, strings)))
        strings++;
    char *bytes = malloc(text.length + 1);
    bool by_type[] = {[TYPE_STRING] = text.data,
                      [TYPE_BYTES] = text.data && base64_decode(text, bytes) != SIZE_MAX,
                      [TYPE_ID] = text.data || json_is_integer(value),
                      [TYPE_FLAG] = json_is_boolean(value),
                      [TYPE_NUMBER] = json_is_integer(value) && json_integer_value(value) >= spec->least,
                      [TYPE_CHOICE] = spec->choices && find_name(spec->choices, text) >= 0,
                      [TYPE_NAMES] = chosen(field, value) != UINT64_MAX,
                      [TYPE_PAIR] = chosen(field, value) != UINT64_MAX,
                      [TYPE_OBJECT] = json_is_object(value),
                      [TYPE_STRINGS] = json_is_array(value) && strings == json_array_size(value),
                      [TYPE_LIST] = json_is_array(value)};
    free(bytes);
    return by_type[spec->type];
}

static const char *compare_fields(const struct request *request, bool ok, const json_t *tree) {
    size_t fitting = 0;
    for (field_mask rest = REQUEST_FIELDS; rest;) {
        enum field field = take_field(&rest);
        const json_t *want = json_object_get(tree, field_specs[field].name);
        if (request_has(request, field) != (want && fits(field, want)))
            return "a field was lost or made up";
        if (request_has(request, field) && !same_value(field, request->fields.values[field], want))
            return "a value differs from jansson's";
        fitting += request_has(request, field);
    }
    return ok == (json_is_object(tree) && fitting == json_object_size(tree)) ? NULL : "a wrong verdict on the fields";
}

static const char *compare_request(struct request *request, bool ok, const struct error *error, const json_t *tree,
                                   bool bad_name) {
    if (!ok && error->code == TOO_LARGE)
        return NULL; /* the nesting limit, which jansson does not have */
    if (tree)
        return !ok && error->code == BAD_JSON ? "valid JSON was refused" : compare_fields(request, ok, tree);
    /* `patterns` goes to jansson later. A repeated name, or one with NUL, is a fault of the fields here. */
    json_t *list =
        request_has(request, FIELD_PATTERNS) ? jansson(request->fields.values[FIELD_PATTERNS].text) : json_null();
    bool refused = !list || (!ok && (error->code == BAD_JSON || bad_name));
    json_decref(list);
    return refused ? NULL : "invalid JSON was accepted";
}

static bool error_is_json(const struct request *request, const struct error *error) {
    struct buf reply = {0};
    reply_error(&reply, request, error);
    json_t *parsed = jansson(buf_slice(&reply));
    json_decref(parsed);
    buf_free(&reply);
    return parsed != NULL;
}

const char *check_request(struct slice json) {
    json_t *tree = jansson(slice_starts(json, UTF8_BOM) ? slice_from(json, 3) : json);
    enum json_error_code why = json_error_code(&last_error);
    bool bad_name = why == json_error_duplicate_key || why == json_error_null_byte_in_key;
    const char *fault = NULL;
    for (enum cpu_level level = CPU_C; level < CPU_LEVELS && !fault; level++) {
        if (!cpu_level_includes(cpu_level(), level))
            continue;
        struct request request = {0};
        struct error error;
        char *copy = memcpy(malloc(json.length + !json.length), json.data, json.length);
        decode_init(level);
        bool ok = request_read_json(&request, copy, json.length, SIZE_MAX, &error);
        fault = ok || error_is_json(&request, &error) ? compare_request(&request, ok, &error, tree, bad_name)
                                                      : "an error is not JSON";
        free(copy);
    }
    json_decref(tree);
    return fault;
}

/* ---- Splits ---- */

typedef void transcriber(struct slice bytes, size_t step, struct buf *out);

static const char *check_splits(transcriber *transcribe, struct slice bytes, size_t step) {
    struct buf whole = {0}, split = {0};
    transcribe(bytes, bytes.length, &whole);
    transcribe(bytes, step, &split);
    bool same = slice_equal(buf_slice(&whole), buf_slice(&split));
    buf_free(&whole);
    buf_free(&split);
    return same ? NULL : "the result depends on how the input was split";
}

static void transcribe_lines(struct slice bytes, size_t step, struct buf *out) {
    struct line_reader reader = {0};
    for (size_t at = 0, have = 0, used; at < bytes.length; at += used) {
        struct line line;
        enum line_result result =
            line_next(&reader, (struct slice){bytes.data + at, have - at}, have == bytes.length, 24, &line, &used);
        if (result == LINE_INCOMPLETE)
            have = MIN(have + step, bytes.length);
        if (result == LINE_READY) {
            buf_add(out, line.text.data, line.text.length);
            buf_text(out, line.attached.data ? " with " : "");
            buf_add(out, line.attached.data, line.attached.length);
        }
        buf_text(out, result == LINE_READY       ? "\n"
                      : result == LINE_TOO_LONG  ? "(too long)"
                      : result == LINE_CUT_SHORT ? "(cut short)"
                                                 : "");
    }
}

const char *check_lines(struct slice bytes, size_t step) {
    return check_splits(transcribe_lines, bytes, step);
}

static void transcribe_head(const struct http_head *head, struct buf *out) {
    struct buf query = {0};
    struct request request = {0};
    struct error error;
    buf_add(&query, head->query.data, head->query.length);
    bool ok = request_read_query(&request, query.data, query.length, &error);
    if (!ok && !error_is_json(&request, &error))
        abort();
    buf_printf(out, "<%d %d %d %d %d %llx ", head->method, head->chunked, head->keep_alive, head->expects_continue, ok,
               (unsigned long long)request.fields.present);
    buf_add(out, head->path.data, head->path.length);
    buf_add(out, head->bearer.data, head->bearer.length);
    buf_add(out, head->host.data, head->host.length);
    http_join_header(head, "if-match", out);
    buf_free(&query);
}

static void transcribe_http(struct slice bytes, size_t step, struct buf *out) {
    struct http_body body = {0};
    struct error error;
    for (size_t at = 0, have = 0, searched = 0;;) {
        struct slice input = {bytes.data + at, have - at}, piece = {0};
        struct http_head head;
        size_t used = 0;
        bool in_head = body.state == BODY_DONE;
        enum http_result result = in_head ? http_read_head(input, &searched, &head, &used, &error)
                                          : http_read_body(&body, input, &piece, &used, &error);
        if (result == HTTP_FAILED || (result == HTTP_INCOMPLETE && have == bytes.length)) {
            buf_text(out, result == HTTP_FAILED ? error.message : "(incomplete)");
            return;
        }
        if (result == HTTP_READY && in_head) {
            transcribe_head(&head, out);
            body = http_body_of(&head);
        }
        buf_add(out, piece.data, piece.length);
        at += result == HTTP_READY ? used : 0;
        have = result == HTTP_READY ? have : MIN(have + step, bytes.length);
    }
}

const char *check_http(struct slice bytes, size_t step) {
    return check_splits(transcribe_http, bytes, step);
}
