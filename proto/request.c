#include "proto/request.h"

#include "base/names.h"
#include "proto/decode.h"

const char *const field_names[FIELDS + 1] = {
    [FIELD_SET] = "set",
    [FIELD_TEXT] = "text",
    [FIELD_OP] = "op",
    [FIELD_ID] = "id",
    [FIELD_BASE64] = "base64",
    [FIELD_TEXTS] = "texts",
    [FIELD_STREAM] = "stream",
    [FIELD_FINAL] = "final",
    [FIELD_AT] = "at",
    [FIELD_MODE] = "mode",
    [FIELD_WORDS] = "words",
    [FIELD_LABELS] = "labels",
    [FIELD_UNITS] = "units",
    [FIELD_LIMIT] = "limit",
    [FIELD_FORMAT] = "format",
    [FIELD_WITH] = "with",
    [FIELD_MASK] = "mask",
    [FIELD_TOKEN] = "token",
    [FIELD_FROM] = "from",
    [FIELD_PATTERNS] = "patterns",
    [FIELD_ALLOW] = "allow",
    [FIELD_CASE] = "case",
    [FIELD_IF_VERSION] = "if_version",
    [FIELD_LABEL] = "label",
    [FIELD_COMMENT] = "comment",
    [FIELD_ENCODING] = "encoding",
    [FIELD_COLUMN] = "column",
    [FIELD_TRIM] = "trim",
    [FIELD_HEADER] = "header",
};

/* A field that is not here is a string. */
const struct field_spec field_specs[FIELDS] = {
    [FIELD_ID] = {.type = TYPE_ID},
    [FIELD_BASE64] = {.type = TYPE_BYTES},
    [FIELD_TEXTS] = {.type = TYPE_STRINGS},
    [FIELD_FINAL] = {.type = TYPE_FLAG},
    [FIELD_AT] = {.type = TYPE_NUMBER},
    [FIELD_MODE] = {.type = TYPE_CHOICE, .choices = mode_names},
    [FIELD_WORDS] = {.type = TYPE_FLAG},
    [FIELD_LABELS] = {.type = TYPE_STRINGS},
    [FIELD_UNITS] = {.type = TYPE_CHOICE, .choices = units_names},
    [FIELD_LIMIT] = {.type = TYPE_NUMBER, .least = 1},
    [FIELD_FROM] = {.type = TYPE_NUMBER},
    [FIELD_PATTERNS] = {.type = TYPE_LIST},
    [FIELD_ALLOW] = {.type = TYPE_STRINGS},
    [FIELD_CASE] = {.type = TYPE_CHOICE, .choices = case_names},
    [FIELD_TRIM] = {.type = TYPE_FLAG},
    [FIELD_HEADER] = {.type = TYPE_FLAG},
};

enum field request_new_field(const struct request *request, struct slice name, struct error *error) {
    int field = find_name(field_names, name);
    if (field >= 0 && !request_has(request, (enum field)field))
        return (enum field)field;
    if (!error)
        return FIELDS;
    struct nearest nearest = {.wrong = name};
    for (size_t i = 0; field < 0 && i < FIELD_LABEL; i++)
        nearest_offer(&nearest, field_names[i]);
    if (field < 0)
        error_set(error, BAD_REQUEST, "unknown field %s%s", QUOTE(name), nearest_hint(&nearest, "").text);
    else
        error_set(error, BAD_REQUEST, "the field %s is repeated", QUOTE(name));
    return FIELDS;
}

bool request_wrong_type(enum field field, const char *found, struct error *error) {
    static const char *const expected[] = {
        [TYPE_STRING] = "a string",    [TYPE_BYTES] = "a string of base64",  [TYPE_ID] = "a string or an integer",
        [TYPE_FLAG] = "true or false", [TYPE_STRINGS] = "a list of strings", [TYPE_LIST] = "a list"};
    const struct field_spec *spec = &field_specs[field];
    if (spec->type == TYPE_NUMBER)
        return FAIL(error, BAD_REQUEST, "\"%s\" must be an integer of %u or more, not %s", field_names[field],
                    spec->least, found);
    return FAIL(error, BAD_REQUEST, "\"%s\" must be %s, not %s", field_names[field],
                spec->choices ? list_names(spec->choices).text : expected[spec->type], found);
}

bool request_store(struct request *request, enum field field, struct value value, struct error *error) {
    const struct field_spec *spec = &field_specs[field];
    if (spec->type == TYPE_CHOICE) {
        int choice = find_name(spec->choices, value.text);
        if (choice < 0)
            return request_wrong_type(field, QUOTE(value.text), error);
        value.number = choice;
    } else if (spec->type == TYPE_BYTES) {
        value.text.length = decode_base64((char *)value.text.data, value.text.length);
        if (value.text.length == SIZE_MAX)
            return FAIL(error, BAD_REQUEST, "\"%s\" is not valid base64", field_names[field]);
    } else if (value.number < spec->least) {
        return request_wrong_type(field, "0", error);
    }
    request->values[field] = value;
    request->present |= (uint32_t)1 << field;
    return true;
}
