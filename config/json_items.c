#include "config/json_items.h"

#include <stdio.h>

/* Keeps the keys of the first object, for a message. */
static const char *first_keys(struct reading *reading, json_t *item) {
    bool is_first = !reading->first_keys.length;
    for (void *at = json_object_iter(item); is_first && at; at = json_object_iter_next(item, at))
        list_quoted(&reading->first_keys, slice_of(json_object_iter_key(at)));
    return reading->first_keys.length && buf_string(&reading->first_keys) ? reading->first_keys.data : "none";
}

/* ---- Items as the config's `patterns` has them ---- */

static bool read_own_item(struct reading *reading, json_t *item) {
    struct error *error = reading->error;
    json_t *given = json_object_get(item, "pattern");
    if (json_is_string(given)) {
        struct slice pattern = slice_of_json(given);
        if (!reading_prepare(reading, &pattern, json_is_true(json_object_get(item, "exact"))))
            return false;
        if (reading_flag(reading, FIELD_REFANG) && json_string_setn(given, pattern.data, pattern.length) != 0)
            return FAIL_NO_MEMORY(error);
    }
    if (definition_add_json(reading->definition, item, &reading->file->options, error))
        return true;
    if (json_is_array(item))
        return FAIL(error, INVALID_SET, "%s; to take one of its values, set \"columns\": {\"pattern\": 1}%s",
                    error->message, reading->format == FILE_JSONL ? ", or for them all, \"format\": \"json\"" : "");
    if (slice_starts(slice_of(error->message), "unknown key"))
        return FAIL(error, INVALID_SET,
                    "%s (to take some keys and ignore the others, set \"columns\": {\"pattern\": KEY}, with one of %s)",
                    error->message, first_keys(reading, item));
    return false;
}

/* ---- Items that are read by `columns` ---- */

/* NULL if it is absent or null. */
static json_t *value_in(const json_t *item, struct column *column) {
    json_t *value = column->name ? json_object_get(item, column->name) : json_array_get(item, column->index);
    column->was_seen |= value != NULL;
    return json_is_null(value) ? NULL : value;
}

/* A string, or an integer, whose digits then go to `digits`. */
static bool read_text(const struct column *column, const json_t *value, struct short_text *digits, struct slice *text,
                      struct error *error) {
    *text = slice_of_json(value);
    if (json_is_integer(value)) {
        snprintf(digits->text, sizeof digits->text, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
        *text = slice_of(digits->text);
    }
    return text->data || FAIL(error, INVALID_SET, "%s holds %s, not a string; only \"data\" takes any value",
                              column_title(column).text, describe_json(value));
}

/* `value` is one pattern, or a list of several with the same keys. */
static bool add_patterns(struct reading *reading, const json_t *value, const struct fields *keys) {
    size_t count = json_is_array(value) ? json_array_size(value) : 1;
    for (size_t i = 0; i < count; i++) {
        struct short_text digits;
        struct slice pattern;
        if (!read_text(reading->columns.all, json_is_array(value) ? json_array_get(value, i) : value, &digits, &pattern,
                       reading->error) ||
            !reading_add(reading, pattern, keys))
            return false;
    }
    return true;
}

static bool read_columns(struct reading *reading, const json_t *item, const json_t *patterns) {
    struct columns *columns = &reading->columns;
    struct short_text digits[COLUMN_DATA];
    struct fields keys;
    json_t *data = NULL;
    bool ok = true;
    fields_select(&keys, &reading->file->options, FIELDS_WITH(PATTERN_KEY));
    for (struct column *column = columns->all + 1; ok && column < columns->all + columns->count; column++) {
        json_t *value = value_in(item, column);
        struct slice text = {0};
        if (value && column->role == COLUMN_DATA)
            ok = columns_add_data(columns, column, json_incref(value), &data) || FAIL_NO_MEMORY(reading->error);
        else if (value)
            ok = read_text(column, value, &digits[column->role], &text, reading->error);
        if (text.length || column->role == COLUMN_REPLACEMENT)
            fields_set_text(&keys, column_field(column), text);
    }
    ok = ok && reading_set_data(reading, &keys, data) && add_patterns(reading, patterns, &keys);
    json_decref(data);
    return ok;
}

bool read_json_item(struct reading *reading, json_t *item) {
    if (json_is_string(item))
        return reading_add(reading, slice_of_json(item), &reading->file->options);
    if (!reading->columns.count)
        return read_own_item(reading, item);
    first_keys(reading, item);
    reading->has_records = true;
    const json_t *patterns = value_in(item, reading->columns.all);
    if (patterns && (!json_is_string(patterns) || json_string_length(patterns)))
        return read_columns(reading, item, patterns);
    reading_skip(reading, (struct slice){0}, "has nothing under the patterns' key");
    return true;
}

bool check_json_columns(struct reading *reading) {
    const struct columns *columns = &reading->columns;
    for (size_t i = 0; reading->has_records && i < columns->count; i++)
        if (!columns->all[i].was_seen)
            return FAIL(reading->error, INVALID_SET, "no item has the %s %s; the first one's keys are %s",
                        columns->all[i].name ? "key" : "column", column_title(&columns->all[i]).text,
                        first_keys(reading, NULL));
    return true;
}
