#include "options/field.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/utf8.h"

#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})
#define LITERAL(text) \
    { text, sizeof(text) - 1 }
#define SPEC(_, id, name_, type_, uses_, ...) \
    [FIELD_##id] = {.name = (name_), .type = (type_), .uses = (uses_), __VA_ARGS__},

const struct field_spec field_specs[FIELDS] = {ALL_FIELDS(SPEC, )};
const struct fields no_fields;

#define CHECK_ROW(_, id, name, type, uses, ...)                                                 \
    _Static_assert(!((uses) & (SET_OPTION | PATTERN_KEY | FILE_OPTION)) || (type) < TYPE_BYTES, \
                   name " has a type that only a request can hold");                            \
    _Static_assert(!((uses)&REQUEST_OPTION) || ((uses)&FOR_SCANS), name " is for none of the scans");
ALL_FIELDS(CHECK_ROW, )

bool value_equal(enum field field, struct value a, struct value b) {
    if (!type_is_text(field_specs[field].type))
        return a.number == b.number;
    return !a.text.data == !b.text.data && slice_equal(a.text, b.text);
}

bool value_wrong_type(enum field field, const char *found, struct error *error) {
    static const char *const expected[] = {
        [TYPE_STRING] = "a string",    [TYPE_BYTES] = "a string of base64",  [TYPE_ID] = "a string or an integer",
        [TYPE_FLAG] = "true or false", [TYPE_STRINGS] = "a list of strings", [TYPE_LIST] = "a list"};
    const struct field_spec *spec = &field_specs[field];
    if (spec->type == TYPE_NUMBER)
        return FAIL(error, BAD_REQUEST, "\"%s\" must be an integer of %u or more, not %s", spec->name, spec->least,
                    found);
    return FAIL(error, BAD_REQUEST, "\"%s\" must be %s, not %s", spec->name,
                spec->type == TYPE_CHOICE ? list_names(spec->choices).text : expected[spec->type], found);
}

static bool too_small(enum field field, uint64_t number, struct error *error) {
    char digits[24];
    snprintf(digits, sizeof digits, "%" PRIu64, number);
    return value_wrong_type(field, digits, error);
}

bool value_resolve(enum field field, struct value *value, struct error *error) {
    const struct field_spec *spec = &field_specs[field];
    if (spec->type != TYPE_CHOICE)
        return value->number >= spec->least || too_small(field, value->number, error);
    int choice = find_name(spec->choices, value->text);
    value->number = (uint64_t)choice;
    return choice >= 0 || value_wrong_type(field, QUOTE(value->text), error);
}

bool value_from_text(enum field field, struct slice text, struct value *value, struct error *error) {
    static const char *const flags[] = {"false", "true", "0", "1", NULL};
    enum field_type type = field_specs[field].type;
    *value = (struct value){text, 0};
    if (type == TYPE_FLAG) {
        int choice = find_name(flags, text);
        if (choice < 0)
            return value_wrong_type(field, QUOTE(text), error);
        value->number = choice % 2;
    }
    if (type == TYPE_NUMBER && (!slice_to_number(text, &value->number) || value->number > INT64_MAX))
        return value_wrong_type(field, QUOTE(text), error);
    return value_resolve(field, value, error);
}

static size_t count_names(const char *const *names) {
    size_t count = 0;
    while (names[count])
        count++;
    return count;
}

bool value_is_valid(enum field field, struct value value) {
    const struct field_spec *spec = &field_specs[field];
    if (type_is_text(spec->type))
        return value.text.data && utf8_is_valid(value.text.data, value.text.length);
    if (spec->type == TYPE_CHOICE)
        return value.number < count_names(spec->choices);
    return value.number >= spec->least && value.number <= (spec->type == TYPE_FLAG ? 1 : INT64_MAX);
}

void fields_select(struct fields *to, const struct fields *from, field_mask mask) {
    to->present = from->present & mask;
    for (field_mask rest = to->present; rest;) {
        enum field field = take_field(&rest);
        to->values[field] = from->values[field];
    }
}

/* The room that a copy of the field's text takes: none for a type whose value is a number. */
static size_t text_room(const struct fields *fields, enum field field) {
    return type_is_text(field_specs[field].type) ? fields->values[field].text.length + 1 : 0;
}

bool fields_own(struct fields *fields, struct buf *storage) {
    assert(!storage->length);
    size_t size = 0;
    for (field_mask rest = fields->present; rest;)
        size += text_room(fields, take_field(&rest));
    /* All the room is taken first, so that the buffer does not move under the texts. */
    if (size && !buf_room(storage, size))
        return false;
    for (field_mask rest = fields->present; rest;) {
        enum field field = take_field(&rest);
        struct slice given = fields->values[field].text, copy = {0};
        if (text_room(fields, field)) {
            copy = (struct slice){storage->data + storage->length, given.length};
            buf_add(storage, given.data, given.length);
            buf_char(storage, '\0');
        }
        fields->values[field].text = copy;
    }
    return true;
}
