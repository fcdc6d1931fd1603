#include "client/field_flags.h"

#include <ctype.h>

#include "base/utf8.h"
#include "proto/reply.h"

/* ---- Help ---- */

enum { HELP_COLUMN = 29 };

static int print_placeholder(FILE *to, const struct field_spec *spec) {
    if (spec->type == TYPE_FLAG)
        return 0;
    if (spec->type == TYPE_STRINGS)
        return fprintf(to, " A,B");
    if (!spec->choices || type_is_text(spec->type))
        return fprintf(to, " %s", spec->placeholder ? spec->placeholder : spec->type == TYPE_NUMBER ? "N" : "TEXT");
    int width = 0;
    for (size_t i = 0; spec->choices[i]; i++)
        width += fprintf(to, "%c%s", i ? '|' : ' ', spec->choices[i]);
    return width + fprintf(to, "%s",
                           spec->type == TYPE_NAMES  ? "|true[,...]"
                           : spec->type == TYPE_PAIR ? "[,END]"
                                                     : "");
}

static void print_flag(FILE *to, enum field field, enum flag_form form) {
    const struct field_spec *spec = &field_specs[field];
    int width = spec->letter && form == FLAG_PLAIN ? fprintf(to, "      -%c, ", spec->letter) : fprintf(to, "      ");
    width += fprintf(to, "--%s", option_name(field_option(field, form)).text);
    width += form == FLAG_ITEM ? fprintf(to, " %s", spec->placeholder) : print_placeholder(to, spec);
    if (spec->type == TYPE_NAMES || spec->type == TYPE_PAIR) { /* their choices fill the line */
        fputc('\n', to);
        width = 0;
    }
    fprintf(to, "%*s%s%s\n", MAX(HELP_COLUMN - width, 2), "", form == FLAG_NEGATED ? "do not " : "",
            form == FLAG_ITEM ? "one whole item of that list, which may hold commas; repeat it for more" : spec->help);
}

void print_field_flags(FILE *to, field_mask fields, bool overrides) {
    while (fields) {
        enum field field = take_field(&fields);
        for (enum flag_form form = FLAG_PLAIN; form < FLAG_FORMS; form++)
            if (field_has_flag(field, form, overrides))
                print_flag(to, field, form);
    }
}

/* ---- Values ---- */

/* The value as a query spells it; no data if it was not given, or only an item at a time. */
static struct slice given_text(const struct options *options, enum field field) {
    const char *text = options->values[field_option(field, FLAG_PLAIN)];
    if (field_specs[field].type != TYPE_FLAG)
        return slice_of(text);
    return slice_of(text ? "true" : options->values[field_option(field, FLAG_NEGATED)] ? "false" : NULL);
}

/* Each is ended by NUL. */
static struct slice given_items(const struct options *options, enum field field) {
    return buf_slice(&options->repeated[field]);
}

static bool check_utf8(struct slice text, enum field field, enum flag_form form, struct error *error) {
    return utf8_is_valid(text.data, text.length) ||
           FAIL(error, BAD_REQUEST, "--%s must be UTF-8", option_name(field_option(field, form)).text);
}

static void add_item(struct buf *list, struct slice item) {
    buf_add(list, item.data, item.length);
    buf_char(list, LIST_END);
}

bool read_field_list(struct fields *values, const struct options *options, enum field field, struct buf *storage,
                     struct error *error) {
    struct slice joined = given_text(options, field), items = given_items(options, field);
    if (!check_utf8(joined, field, FLAG_PLAIN, error) || !check_utf8(items, field, FLAG_ITEM, error))
        return false;
    while (joined.data)
        add_item(storage, slice_split(&joined, ','));
    while (items.length)
        add_item(storage, slice_split(&items, '\0'));
    if (storage->length)
        fields_set_text(values, field, buf_slice(storage));
    return !storage->failed || FAIL_NO_MEMORY(error);
}

static bool read_value(const struct options *options, enum field field, struct value *value, struct error *error) {
    const struct field_spec *spec = &field_specs[field];
    if (spec->type == TYPE_NUMBER)
        return option_number(options, field_option(field, FLAG_PLAIN), spec->least, INT64_MAX, &value->number, error);
    return value_from_text(field, given_text(options, field), value, error);
}

bool read_field_values(struct fields *values, const struct options *options, field_mask fields, struct error *error) {
    while (fields) {
        enum field field = take_field(&fields);
        struct slice text = given_text(options, field);
        struct value value = {0};
        if (!text.data)
            continue;
        if (!read_value(options, field, &value, error) || !check_utf8(text, field, FLAG_PLAIN, error))
            return false;
        fields_set(values, field, value);
    }
    return true;
}

static bool add_member(struct buf *json, const struct options *options, enum field field, struct error *error) {
    struct fields values = {0};
    struct buf list = {0};
    bool ok = field_specs[field].type == TYPE_STRINGS ? read_field_list(&values, options, field, &list, error)
                                                      : read_field_values(&values, options, FIELD_BIT(field), error);
    if (ok && fields_have(&values, field))
        member_value(json, field, values.values[field]);
    buf_free(&list);
    return ok;
}

bool add_field_members(struct buf *json, const struct options *options, field_mask fields, struct error *error) {
    while (fields)
        if (!add_member(json, options, take_field(&fields), error))
            return false;
    return !json->failed || FAIL_NO_MEMORY(error);
}

static void add_parameter(struct buf *query, enum field field, bool is_item, struct slice value) {
    buf_printf(query, "%s%s=", field_specs[field].name, is_item ? "%5B%5D" : "");
    for (size_t i = 0; i < value.length; i++)
        buf_printf(query, isalnum((uint8_t)value.data[i]) ? "%c" : "%%%02X", (uint8_t)value.data[i]);
    buf_char(query, '&');
}

/* A query cannot have a list both with commas and an item at a time, so `joined` is split as the daemon would. */
static void add_item_parameters(struct buf *query, enum field field, struct slice joined, struct slice items) {
    for (struct slice rest = joined; joined.length && rest.data;)
        add_parameter(query, field, true, slice_trim(slice_split(&rest, ',')));
    while (items.length)
        add_parameter(query, field, true, slice_split(&items, '\0'));
}

void add_field_parameters(struct buf *query, const struct options *options, field_mask fields) {
    while (fields) {
        enum field field = take_field(&fields);
        struct slice text = given_text(options, field), items = given_items(options, field);
        if (items.length)
            add_item_parameters(query, field, text, items);
        else if (text.data)
            add_parameter(query, field, false, text);
    }
}
