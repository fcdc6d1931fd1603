#include "base/big_numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define BOX_KEY "\xFF"

static bool is_number(struct slice token) {
    return token.length && (token.data[0] == '-' || isdigit((uint8_t)token.data[0]));
}

/* Takes a string, a number, or else one byte. */
static struct slice take_token(struct slice *text) {
    size_t end = 1;
    if (!text->length)
        return *text;
    if (text->data[0] == '"') {
        while (end < text->length && text->data[end] != '"')
            end += text->data[end] == '\\' ? 2 : 1;
        end = MIN(end + 1, text->length);
    }
    while (is_number(*text) && end < text->length && text->data[end] && strchr("0123456789+-.eE", text->data[end]))
        end++;
    struct slice token = {text->data, end};
    *text = slice_from(*text, end);
    return token;
}

static size_t skip_digits(struct slice *text) {
    size_t count = 0;
    for (; text->length && isdigit((uint8_t)text->data[0]); count++)
        *text = slice_from(*text, 1);
    return count;
}

static bool skip_one_of(struct slice *text, const char *bytes) {
    bool found = text->length && strchr(bytes, text->data[0]);
    *text = slice_from(*text, found);
    return found;
}

/* A real of many hundred digits counts too, without being converted. */
static bool overflows_double(struct slice real) {
    char text[512] = "";
    return real.length >= sizeof text || isinf(strtod(memcpy(text, real.data, real.length), NULL));
}

/* Whether a token is a well-formed number that is out of jansson's range. */
static bool is_big(struct slice token) {
    if (!is_number(token))
        return false;
    struct slice rest = token;
    bool negative = skip_one_of(&rest, "-");
    struct slice digits = rest;
    size_t whole = skip_digits(&rest);
    uint64_t number;
    if (!whole || (whole > 1 && digits.data[0] == '0'))
        return false;
    if (!rest.length)
        return !slice_to_number(digits, &number) || number > (uint64_t)INT64_MAX + negative;
    if (skip_one_of(&rest, ".") && !skip_digits(&rest))
        return false;
    if (skip_one_of(&rest, "eE")) {
        skip_one_of(&rest, "+-");
        if (!skip_digits(&rest))
            return false;
    }
    return !rest.length && overflows_double(token);
}

void big_numbers_mask(struct buf *to, struct slice text, bool prefix, bool is_data) {
    size_t depth = 0, data_depth = 0; /* of the object whose "data" is being read; 0 if none is */
    struct slice last_string = {0};
    while (text.length) {
        struct slice token = take_token(&text);
        char first = token.data[0];
        if ((is_data || data_depth) && is_big(token))
            buf_printf(to, "%-*d", (int)token.length, 0);
        else
            buf_add(to, token.data, token.length);
        if (first == '"')
            last_string = token;
        else if (first == ':' && !data_depth && slice_is(last_string, "\"data\""))
            data_depth = depth;
        else if ((first == ',' || first == '}') && depth == data_depth)
            data_depth = 0;
        depth += first == '[' || first == '{';
        if ((first == ']' || first == '}') && depth && !--depth && prefix)
            return;
    }
}

static json_t *box(struct slice digits) {
    json_t *object = json_object();
    if (json_object_set_new_nocheck(object, BOX_KEY, json_stringn_nocheck(digits.data, digits.length)) == 0)
        return object;
    json_decref(object);
    return NULL;
}

/* A new reference to `value`, or to the box that replaces it. jansson keeps members in order, so the tree's numbers
 * come in the order of the text's. */
/* NOLINTNEXTLINE(misc-no-recursion): jansson limits the depth */
static json_t *restore(json_t *value, struct slice *text) {
    if (json_is_number(value)) {
        struct slice token = take_token(text);
        while (token.length && !is_number(token))
            token = take_token(text);
        if (json_is_integer(value) && is_big(token))
            return box(token);
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        if (json_array_set_new(value, i, restore(json_array_get(value, i), text)) != 0)
            return NULL;
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at))
        if (json_object_iter_set_new(value, at, restore(json_object_iter_value(at), text)) != 0)
            return NULL;
    return json_incref(value);
}

json_t *big_numbers_restore(json_t *tree, struct slice text) {
    json_t *restored = restore(tree, &text);
    json_decref(tree);
    return restored;
}

struct slice big_number_digits(const json_t *value) {
    const json_t *digits = json_object_get(value, BOX_KEY);
    return (struct slice){json_string_value(digits), json_string_length(digits)};
}
