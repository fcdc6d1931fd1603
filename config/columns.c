#include "config/columns.h"

#include <stdio.h>

#include "config/keys.h"
#include "options/value_json.h"

/* In the order of enum column_role. */
static const char *const roles[] = {"pattern", "label", "replacement", "data", NULL};

static bool add_column(struct columns *columns, enum column_role role, const json_t *given, struct error *error) {
    struct column column = {.role = role, .name = json_string_value(given)};
    if (columns->count == MAX_COLUMNS_TAKEN)
        return FAIL(error, INVALID_SET, "at most %d columns can be taken", MAX_COLUMNS_TAKEN);
    if (column.name ? !column.name[0] : json_integer_value(given) < 1)
        return FAIL(error, INVALID_SET, "\"%s\" must be a header, a key, or a column's number from 1%s", roles[role],
                    role == COLUMN_DATA ? ", or a list of them" : "");
    column.index = column.name ? 0 : (size_t)json_integer_value(given) - 1;
    columns->has_names |= column.name != NULL;
    columns->all[columns->count++] = column;
    return true;
}

static bool add_role(struct columns *columns, enum column_role role, struct error *error) {
    const json_t *given = json_object_get(columns->option, roles[role]);
    if (role != COLUMN_DATA || !json_array_size(given))
        return !given || add_column(columns, role, given, error);
    columns->data_is_object = true;
    for (size_t i = 0; i < json_array_size(given); i++)
        if (!add_column(columns, role, json_array_get(given, i), error))
            return false;
    return true;
}

/* Unless `columns` names it, the patterns' column is where it would be without that option. */
static bool add_roles(struct columns *columns, const char *column, struct error *error) {
    bool has_pattern = json_object_get(columns->option, "pattern");
    if (has_pattern && column)
        return FAIL(error, INVALID_SET, "\"column\" names the patterns' column too; leave it out");
    columns->count = !has_pattern;
    for (enum column_role role = COLUMN_PATTERN; role <= COLUMN_DATA; role++)
        if (!add_role(columns, role, error))
            return false;
    if (!has_pattern && (column || columns->has_names || columns->count == 1)) {
        columns->all[0].name = column ? column : "pattern";
        columns->has_names = true;
    }
    return true;
}

bool columns_parse(struct columns *columns, const struct fields *options, struct error *error) {
    if (!fields_have(options, FIELD_COLUMNS))
        return true;
    columns->option = value_parse_object(FIELD_COLUMNS, options->values[FIELD_COLUMNS].text, error);
    if (!columns->option)
        return false;
    if (keys_check(columns->option, roles, error) &&
        add_roles(columns, fields_get(options, FIELD_COLUMN).text.data, error))
        return true;
    error->code = INVALID_SET;
    return FAIL_AT(error, "columns");
}

void columns_free(struct columns *columns) {
    json_decref(columns->option);
    columns->option = NULL;
}

struct short_text column_title(const struct column *column) {
    struct short_text title;
    snprintf(title.text, sizeof title.text, "%zu", column->index + 1);
    return column->name ? quote_slice(slice_of(column->name)) : title;
}

bool columns_add_data(const struct columns *columns, const struct column *column, json_t *value, json_t **data) {
    if (!columns->data_is_object) {
        *data = value;
        return value != NULL;
    }
    *data = *data ? *data : json_object();
    return json_object_set_new(*data, column->name ? column->name : column_title(column).text, value) == 0;
}
