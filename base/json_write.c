/* jansson writes the strings and words. It cannot write big numbers, and would write 0.1 as 0.10000000000000001. */
#include <stdio.h>
#include <stdlib.h>

#include "base/big_numbers.h"
#include "base/json.h"

static void write_value(struct buf *to, const json_t *value, bool sorted);

static int append(const char *bytes, size_t length, void *to) {
    buf_add(to, bytes, length);
    return 0;
}

static void write_scalar(struct buf *to, const json_t *value) {
    if (json_dump_callback(value, append, to, JSON_ENCODE_ANY) != 0)
        to->failed = true;
}

/* With as few digits as read back the same, and never as an integer. */
static void write_real(struct buf *to, double real) {
    char text[32];
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, real);
        if (strtod(text, NULL) == real)
            break;
    }
    buf_printf(to, "%s%s", text, strpbrk(text, ".e") ? "" : ".0");
}

static int compare_keys(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* NOLINTBEGIN(misc-no-recursion): jansson limits the depth */
static void write_object(struct buf *to, json_t *object, bool sorted) {
    const char **keys = calloc(json_object_size(object) + 1, sizeof *keys);
    size_t count = 0;
    if (!keys) {
        to->failed = true;
        return;
    }
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
        keys[count++] = json_object_iter_key(at);
    if (sorted)
        qsort(keys, count, sizeof *keys, compare_keys);
    buf_char(to, '{');
    for (size_t i = 0; i < count; i++) {
        json_t *key = json_string_nocheck(keys[i]);
        buf_text(to, i ? "," : "");
        write_scalar(to, key);
        buf_char(to, ':');
        write_value(to, json_object_get(object, keys[i]), sorted);
        json_decref(key);
    }
    buf_char(to, '}');
    free(keys);
}

static void write_list(struct buf *to, const json_t *list, bool sorted) {
    buf_char(to, '[');
    for (size_t i = 0; i < json_array_size(list); i++) {
        buf_text(to, i ? "," : "");
        write_value(to, json_array_get(list, i), sorted);
    }
    buf_char(to, ']');
}

static void write_value(struct buf *to, const json_t *value, bool sorted) {
    struct slice digits = big_number_digits(value);
    if (digits.data)
        buf_add(to, digits.data, digits.length);
    else if (json_is_object(value))
        write_object(to, (json_t *)value, sorted);
    else if (json_is_array(value))
        write_list(to, value, sorted);
    else if (json_is_real(value))
        write_real(to, json_real_value(value));
    else
        write_scalar(to, value);
}
/* NOLINTEND(misc-no-recursion) */

void write_json(struct buf *to, const json_t *value) {
    write_value(to, value, false);
}

void write_canonical_json(struct buf *to, const json_t *value) {
    write_value(to, value, true);
}
