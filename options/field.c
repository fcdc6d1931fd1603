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
    /* For a type with choices, this follows the list of them. */
    static const char *const expected[] = {[TYPE_STRING] = "a string",
                                           [TYPE_BYTES] = "a string of base64",
                                           [TYPE_ID] = "a string or an integer",
                                           [TYPE_FLAG] = "true or false",
                                           [TYPE_STRINGS] = "a list of strings",
                                           [TYPE_LIST] = "a list",
                                           [TYPE_OBJECT] = "an object",
                                           [TYPE_JSON] = "JSON",
                                           [TYPE_CHOICE] = "",
                                           [TYPE_NAMES] = " in a list, or true or false",
                                           [TYPE_PAIR] = ", or a list of two of them"};
    const struct field_spec *spec = &field_specs[field];
    if (spec->type == TYPE_NUMBER)
        return FAIL(error, BAD_REQUEST, "\"%s\" must be an integer of %u or more, not %s", spec->name, spec->least,
                    found);
    return FAIL(error, BAD_REQUEST, "\"%s\" must be %s%s, not %s", spec->name,
                spec->choices && !type_is_text(spec->type) ? list_names(spec->choices).text : "", expected[spec->type],
                found);
}

static bool too_small(enum field field, uint64_t number, struct error *error) {
    char digits[24];
    snprintf(digits, sizeof digits, "%" PRIu64, number);
    return value_wrong_type(field, digits, error);
}

static size_t count_names(const char *const *names) {
    size_t count = 0;
    while (names[count])
        count++;
    return count;
}

bool value_find_choice(enum field field, struct slice name, unsigned *choice, struct error *error) {
    int found = find_name(field_specs[field].choices, name);
    *choice = (unsigned)found;
    return found >= 0 || value_wrong_type(field, QUOTE(name), error);
}

uint64_t names_when_true(enum field field) {
    const struct field_spec *spec = &field_specs[field];
    return ((uint64_t)1 << (spec->true_count ? spec->true_count : count_names(spec->choices))) - 1;
}

bool value_resolve(enum field field, struct value *value, struct error *error) {
    const struct field_spec *spec = &field_specs[field];
    unsigned choice;
    if (spec->type != TYPE_CHOICE && spec->type != TYPE_PAIR)
        return value->number >= spec->least || too_small(field, value->number, error);
    bool ok = value_find_choice(field, value->text, &choice, error);
    value->number = spec->type == TYPE_PAIR ? pair_of(choice, choice) : choice;
    return ok;
}

/* 1 or 0; or -1 if the text is neither true nor false. */
static int read_flag(struct slice text) {
    static const char *const flags[] = {"false", "true", "0", "1", NULL};
    return find_name(flags, text) % 2;
}

/* A flag, or any number of names with commas between them. */
static bool read_names(enum field field, struct slice text, uint64_t *names, struct error *error) {
    int flag = read_flag(text);
    *names = flag == 1 ? names_when_true(field) : 0;
    for (struct slice rest = text; flag < 0 && text.length && rest.data;) {
        unsigned choice;
        if (!value_find_choice(field, slice_trim(slice_split(&rest, ',')), &choice, error))
            return false;
        *names |= (uint64_t)1 << choice;
    }
    return true;
}

/* One name, or two with a comma between them. */
static bool read_pair(enum field field, struct slice text, uint64_t *pair, struct error *error) {
    struct slice name = slice_trim(slice_split(&text, ','));
    unsigned first = 0, second = 0;
    bool ok = value_find_choice(field, name, &first, error) &&
              value_find_choice(field, text.data ? slice_trim(text) : name, &second, error);
    *pair = pair_of(first, second);
    return ok;
}

bool value_from_text(enum field field, struct slice text, struct value *value, struct error *error) {
    enum field_type type = field_specs[field].type;
    *value = (struct value){text, 0};
    if (type == TYPE_NAMES || type == TYPE_PAIR)
        return (type == TYPE_NAMES ? read_names : read_pair)(field, text, &value->number, error);
    if (type == TYPE_FLAG) {
        int flag = read_flag(text);
        if (flag < 0)
            return value_wrong_type(field, QUOTE(text), error);
        value->number = (uint64_t)flag;
    }
    if (type == TYPE_NUMBER && (!slice_to_number(text, &value->number) || value->number > INT64_MAX))
        return value_wrong_type(field, QUOTE(text), error);
    return value_resolve(field, value, error);
}

bool value_is_valid(enum field field, struct value value) {
    const struct field_spec *spec = &field_specs[field];
    if (type_is_text(spec->type))
        return value.text.data && utf8_is_valid(value.text.data, value.text.length);
    if (spec->type == TYPE_CHOICE)
        return value.number < count_names(spec->choices);
    if (spec->type == TYPE_NAMES)
        return value.number >> count_names(spec->choices) == 0;
    if (spec->type == TYPE_PAIR)
        return MAX(pair_first(value.number), pair_second(value.number)) < count_names(spec->choices);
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
