#include "client/known_patterns.h"

#include <stdio.h>
#include <stdlib.h>

#include "client/output.h"
#include "client/request.h"

/* A string as it is, and any other value as JSON; `-` for none. */
static void add_note(struct buf *to, const json_t *value) {
    struct buf json = {0};
    if (value && !json_is_string(value))
        add_json(&json, value);
    add_printable(to, !value ? slice_of("-") : json_is_string(value) ? slice_of_json(value) : buf_slice(&json));
    to->failed |= json.failed;
    buf_free(&json);
}

static bool learn(struct known_patterns *known, const struct item *item, unsigned shown, struct error *error) {
    size_t old_capacity = known->capacity;
    struct known_pattern *pattern = NULL;
    if (!ARRAY_RESERVE(known->by_index, known->capacity, item->index + 1) || !known->by_index)
        return FAIL_NO_MEMORY(error);
    memset(known->by_index + old_capacity, 0, (known->capacity - old_capacity) * sizeof(struct known_pattern *));
    if (!(pattern = calloc(1, sizeof *pattern)))
        return FAIL_NO_MEMORY(error);
    pattern->next = known->first;
    known->by_index[item->index] = known->first = pattern;
    if (!(pattern->item = parse_reply(item->json, error)))
        return false;
    add_pattern(&pattern->text, pattern->item);
    for (unsigned note = SHOW_LABEL; note <= SHOW_DATA; note++) {
        if (!(shown & note))
            continue;
        buf_char(&pattern->notes, '\t');
        add_note(&pattern->notes, json_object_get(pattern->item, note == SHOW_LABEL ? "label" : "data"));
    }
    return !(pattern->text.failed || pattern->notes.failed) || FAIL_NO_MEMORY(error);
}

struct known_pattern *known_pattern(struct known_patterns *known, const struct item *item, unsigned shown,
                                    struct error *error) {
    bool is_known = item->index < known->capacity && known->by_index[item->index];
    return is_known || learn(known, item, shown, error) ? known->by_index[item->index] : NULL;
}

void known_patterns_clear(struct known_patterns *known) {
    for (struct known_pattern *pattern = known->first, *next; pattern; pattern = next) {
        next = pattern->next;
        json_decref(pattern->item);
        buf_free(&pattern->text);
        buf_free(&pattern->notes);
        free(pattern);
    }
    free(known->by_index);
    *known = (struct known_patterns){0};
}

/* ---- Counts ---- */

static json_int_t integer(const json_t *object, const char *key) {
    return json_integer_value(json_object_get(object, key));
}

bool known_patterns_add_counts(const struct known_patterns *known, json_t *totals) {
    for (const struct known_pattern *pattern = known->first; pattern && pattern->item; pattern = pattern->next) {
        char key[24];
        snprintf(key, sizeof key, "%" JSON_INTEGER_FORMAT, integer(pattern->item, "index"));
        json_integer_set(json_object_get(pattern->item, "count"),
                         (json_int_t)pattern->count + integer(json_object_get(totals, key), "count"));
        if (json_object_set(totals, key, pattern->item) != 0)
            return false;
    }
    return true;
}

static int by_count(const void *left, const void *right) {
    const json_t *a = *(json_t *const *)left, *b = *(json_t *const *)right;
    json_int_t order = integer(b, "count") - integer(a, "count");
    order = order ? order : integer(a, "index") - integer(b, "index");
    return (order > 0) - (order < 0);
}

static void add_count_row(struct table *table, const json_t *item, unsigned shown) {
    table_value(table, json_object_get(item, "count"));
    add_pattern(&table->cells, item);
    table_text(table, slice_of(""));
    table_value(table, json_object_get(item, "label"));
    if (shown & SHOW_DATA) {
        add_note(&table->cells, json_object_get(item, "data"));
        table_text(table, slice_of(""));
    }
}

bool print_counts(json_t *totals, bool as_json, unsigned shown) {
    struct table table = {.headings = shown & SHOW_DATA ? ">COUNT\tPATTERN\tLABEL\tDATA" : ">COUNT\tPATTERN\tLABEL"};
    json_t **sorted = calloc(json_object_size(totals) + 1, sizeof(json_t *));
    size_t count = 0;
    if (!sorted)
        return false;
    for (void *at = json_object_iter(totals); at; at = json_object_iter_next(totals, at))
        sorted[count++] = json_object_iter_value(at);
    qsort(sorted, count, sizeof(json_t *), by_count);
    for (size_t i = 0; i < count; i++)
        if (as_json)
            print_json(sorted[i]);
        else
            add_count_row(&table, sorted[i], shown);
    if (table.cells.length)
        table_print(&table);
    free(sorted);
    return true;
}
