/* Reads a request object. Strings, lists of strings, small integers and flags are read here; jansson reads the few
 * options that take other values, and says what is wrong with the rest. A fault in the JSON outranks one in a field. */
#include <ctype.h>

#include "base/json.h"
#include "base/utf8.h"
#include "options/value_json.h"
#include "proto/decode.h"
#include "proto/request.h"

struct reader {
    char *start, *at, *end;
    size_t max_rest;
    size_t allowance;  /* how long the JSON may be: `max_rest`, plus the bytes of input read so far */
    struct slice name; /* of the field being read */
    struct request *request;
    struct error *error; /* the first fault in a field, or else `later` */
    struct error *fatal, later;
};

static bool is_space(char c) {
    return c == ' ' || c == '\n' || c == '\r' || c == '\t';
}

/* The next character that is not space; NUL at the end. */
static char peek(struct reader *r) {
    while (r->at < r->end && is_space(*r->at))
        r->at++;
    return (char)(r->at < r->end ? *r->at : '\0');
}

static bool take(struct reader *r, char expected) {
    if (peek(r) != expected)
        return false;
    r->at++;
    return true;
}

static bool syntax(struct reader *r, const char *expected) {
    if (r->at == r->end)
        return FAIL(r->fatal, BAD_JSON, "invalid JSON: expected %s, but the request ends", expected);
    return FAIL(r->fatal, BAD_JSON, "invalid JSON at byte %td: expected %s", r->at - r->start, expected);
}

static bool within_allowance(struct reader *r, const char *at) {
    return (size_t)(at - r->start) <= r->allowance ||
           FAIL(r->fatal, TOO_LARGE, "apart from its input, a request is limited to %g MiB%s",
                (double)r->max_rest / MIB,
                slice_is(r->name, "patterns") ? "; store so many patterns as a set with \"put\"" : "");
}

/* Always true. After a field's error, later ones are discarded but reading goes on: the rest may hold the id, or a
 * syntax error, which is reported instead. */
static bool noted(struct reader *r, bool ok) {
    if (!ok)
        r->error = &r->later;
    return true;
}

/* Decodes the string at r->at to `*to`, and moves both on. */
static bool read_string(struct reader *r, char **to) {
    static const char *const faults[] = {
        [STRING_UNCLOSED] = "no closing quote",
        [STRING_CONTROL] = "a raw control character; write a line break as \\n",
        [STRING_ESCAPE] = "an invalid escape; write a backslash as \\\\",
        [STRING_SURROGATE] = "a lone surrogate; send input that is not Unicode text as \"base64\"",
        [STRING_UTF8] = "invalid UTF-8; send input that is not Unicode text as \"base64\""};
    struct cursor cursor = {r->at + 1, *to, r->end, false};
    enum string_fault fault = decode_string(&cursor);
    if (fault)
        return FAIL(r->fatal, BAD_JSON, "invalid JSON: %s has %s", r->name.data ? QUOTE(r->name) : "a field's name",
                    faults[fault]);
    r->at = cursor.from;
    *to = cursor.to;
    return true;
}

static bool read_text(struct reader *r, struct slice *text) {
    char *start = r->at + 1, *to = start;
    bool ok = read_string(r, &to);
    *text = (struct slice){start, (size_t)(to - start)};
    return ok;
}

/* Finds the end of the value at r->at by its quotes and brackets alone. */
static bool delimit(struct reader *r, size_t depth, struct slice *value) {
    const char *at = r->at;
    for (size_t outer = depth; at < r->end; at++) {
        if (*at == '"') {
            for (at++; at < r->end && *at != '"'; at++)
                at += *at == '\\' && at + 1 < r->end;
            at -= at == r->end;
        } else if (*at == '[' || *at == '{') {
            if (++depth > MAX_NESTING)
                return FAIL(r->fatal, TOO_LARGE, "the request is nested more than %d deep", MAX_NESTING);
        } else if (*at == ']' || *at == '}' || *at == ',') {
            if (depth == outer)
                break;
            depth -= *at != ',';
        }
        if (!within_allowance(r, at))
            return false;
    }
    *value = (struct slice){r->at, (size_t)(at - r->at)};
    r->at += value->length;
    return true;
}

/* Has jansson read the value at r->at. */
static json_t *read_other(struct reader *r, size_t depth) {
    struct slice text;
    json_error_t syntax;
    if (!delimit(r, depth, &text))
        return NULL;
    if (text.length > MAX_REST_BYTES) {
        error_set(r->fatal, TOO_LARGE, "apart from the input and \"patterns\", a value is limited to 1 MiB");
        return NULL;
    }
    /* jansson takes a NUL after a number or a word for the end of the text. */
    if (memchr(text.data, 0, text.length)) {
        error_set(r->fatal, BAD_JSON, "invalid JSON: a raw NUL byte");
        return NULL;
    }
    json_t *value = parse_json(text, false, &syntax, r->fatal);
    if (!value && r->name.data)
        error_locate(r->fatal, "%s", QUOTE(r->name));
    return value;
}

/* Reads past a value that the field cannot take. */
static bool refuse_value(struct reader *r, enum field field, size_t depth) {
    json_t *value = read_other(r, depth);
    if (!value)
        return false;
    const char *found =
        json_is_integer(value) && json_integer_value(value) < 0 ? "a negative number" : describe_json(value);
    json_decref(value);
    return field == FIELDS ||
           noted(r, value_wrong_type(field, depth > 1 ? "a list with other values" : found, r->error));
}

static bool read_strings(struct reader *r, enum field field, struct value *value, bool *all_strings) {
    char *start = r->at++, *to = start, *credited = start;
    for (bool first = true; !take(r, ']'); first = false) {
        if (!first && !take(r, ','))
            return syntax(r, ", or ]");
        if (peek(r) != '"') {
            *all_strings = false;
            if (!refuse_value(r, field, 2))
                return false;
            field = FIELDS;
            continue;
        }
        if (!read_string(r, &to))
            return false;
        *to++ = LIST_END;
        value->number++;
        if (field == FIELD_TEXTS)
            r->allowance += (size_t)(r->at - credited);
        credited = r->at;
        if (!within_allowance(r, r->at))
            return false;
    }
    value->text = (struct slice){start, (size_t)(to - start)};
    return true;
}

static bool take_word(struct reader *r, const char *word) {
    if (!slice_starts((struct slice){r->at, (size_t)(r->end - r->at)}, word))
        return false;
    r->at += strlen(word);
    return true;
}

/* An integer that fits 64 bits with a sign, as jansson requires. Takes nothing if there is none. */
static bool take_integer(struct reader *r, bool may_be_negative, struct value *value) {
    bool negative = r->at < r->end && *r->at == '-';
    char *digits = r->at + negative, *end = digits;
    while (end < r->end && isdigit((uint8_t)*end))
        end++;
    if ((end - digits > 1 && *digits == '0') || (end < r->end && (*end == '.' || (*end | 0x20) == 'e')) ||
        !slice_to_number((struct slice){digits, (size_t)(end - digits)}, &value->number) ||
        value->number > (uint64_t)INT64_MAX + negative || (negative && value->number && !may_be_negative))
        return false;
    value->text = (struct slice){r->at, (size_t)(end - r->at)};
    r->at = end;
    return true;
}

static bool store_value(struct reader *r, enum field field, struct value value) {
    return (type_is_text(field_specs[field].type) || value_resolve(field, &value, r->error)) &&
           request_store(r->request, field, value, r->error);
}

/* Reads a TYPE_NAMES, a TYPE_PAIR or a TYPE_OBJECT. */
static bool read_compound(struct reader *r, enum field field) {
    const char *start = r->at;
    json_t *json = read_other(r, 1);
    if (!json)
        return false;
    struct value value = {{start, (size_t)(r->at - start)}, 0};
    bool ok = field_specs[field].type != TYPE_OBJECT
                  ? value_from_json(field, json, &value, r->error)
                  : json_is_object(json) || value_wrong_type(field, describe_json(json), r->error);
    json_decref(json);
    return noted(r, ok && request_store(r->request, field, value, r->error));
}

static bool takes_string(enum field_type type) {
    return type == TYPE_STRING || type == TYPE_BYTES || type == TYPE_CHOICE || type == TYPE_PAIR || type == TYPE_ID;
}

static bool read_value(struct reader *r, enum field field) {
    enum field_type type = field_specs[field].type;
    struct value value = {0};
    bool usable = true;
    char first = peek(r), *start = r->at;
    if (first == '"' && takes_string(type)) {
        if (!read_text(r, &value.text))
            return false;
        if (field == FIELD_TEXT || field == FIELD_BASE64)
            r->allowance += (size_t)(r->at - start);
    } else if (first == '[' && (type == TYPE_STRINGS || type == TYPE_LIST)) {
        if (!(type == TYPE_LIST ? delimit(r, 1, &value.text) : read_strings(r, field, &value, &usable)))
            return false;
    } else if (type == TYPE_FLAG && (take_word(r, "true") || take_word(r, "false"))) {
        value.number = first == 't';
    } else if ((type == TYPE_NUMBER || type == TYPE_ID) && take_integer(r, type == TYPE_ID, &value)) {
        value.number = type == TYPE_ID ? 1 : value.number;
    } else if (type == TYPE_NAMES || type == TYPE_PAIR || type == TYPE_OBJECT) {
        return read_compound(r, field);
    } else {
        return refuse_value(r, field, 1);
    }
    return within_allowance(r, r->at) && (!usable || noted(r, store_value(r, field, value)));
}

/* The value of an unknown or repeated field may be as large as an input. */
static bool skip_value(struct reader *r) {
    struct slice ignored;
    char *start = r->at;
    if (peek(r) != '"')
        return refuse_value(r, FIELDS, 1);
    if (!read_text(r, &ignored))
        return false;
    r->allowance += ignored.length > KIB ? (size_t)(r->at - start) : 0;
    return true;
}

static bool read_member(struct reader *r) {
    struct slice name;
    r->name = (struct slice){0};
    if (peek(r) != '"')
        return syntax(r, "a field's name in double quotes");
    if (!read_text(r, &name))
        return false;
    if (!take(r, ':'))
        return syntax(r, "a colon");
    r->name = name;
    enum field field = request_new_field(r->request, name, r->error == r->fatal ? r->error : NULL);
    noted(r, field != FIELDS);
    return (field == FIELDS ? skip_value(r) : read_value(r, field)) && within_allowance(r, r->at);
}

static bool read_object(struct reader *r) {
    take_word(r, UTF8_BOM);
    if (!take(r, '{')) {
        json_t *value = read_other(r, 0);
        if (value && r->at == r->end)
            error_set(r->fatal, BAD_REQUEST, "a request is a JSON object such as {\"text\":\"...\"}, not %s",
                      describe_json(value));
        else if (value || r->fatal->code == BAD_JSON)
            error_set(r->fatal, BAD_JSON, "invalid JSON: a request is an object such as {\"text\":\"...\"}");
        json_decref(value);
        return false;
    }
    for (bool first = true; !take(r, '}'); first = false) {
        if (!first && !take(r, ','))
            return syntax(r, ", or }");
        if (!read_member(r))
            return false;
    }
    peek(r);
    return within_allowance(r, r->end) && (r->at == r->end || syntax(r, "nothing after the object"));
}

bool request_read_json(struct request *request, char *json, size_t length, size_t max_rest, struct error *error) {
    struct reader r;
    r.start = r.at = json;
    r.end = json + length;
    r.allowance = MIN(max_rest, length);
    r.max_rest = max_rest;
    r.name = (struct slice){0};
    r.request = request;
    r.error = r.fatal = error;
    return read_object(&r) && r.error == error;
}
