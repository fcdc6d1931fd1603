#include "proto/request.h"

#include "proto/decode.h"

/* Each length is a constant, so that the compiler compares a name as one or two integers. */
#define RETURN_IF_NAMED(given, id, name, ...)                                                                         \
    if ((given).length == sizeof(name) - 1 && (known & HAS(id)) && memcmp((given).data, name, sizeof(name) - 1) == 0) \
        return FIELD_##id;

enum field request_field_named(struct slice name) {
    const field_mask known = REQUEST_FIELDS;
    ALL_FIELDS(RETURN_IF_NAMED, name)
    return FIELDS;
}

/* File options are not suggested, since only one route takes them. */
static void unknown_field(struct slice name, struct error *error) {
    struct nearest nearest = {.wrong = name};
    for (field_mask rest = FIELDS_WITH(~(PATTERN_KEY | FILE_OPTION | NO_FLAG)); rest;)
        nearest_offer(&nearest, field_specs[take_field(&rest)].name);
    error_set(error, BAD_REQUEST, "unknown field %s%s", QUOTE(name), nearest_hint(&nearest, "").text);
}

enum field request_new_field(const struct request *request, struct slice name, struct error *error) {
    enum field field = request_field_named(name);
    if (field != FIELDS && !request_has(request, field))
        return field;
    if (error && field == FIELDS)
        unknown_field(name, error);
    else if (error)
        error_set(error, BAD_REQUEST, "the field %s is repeated", QUOTE(name));
    return FIELDS;
}

bool request_store(struct request *request, enum field field, struct value value, struct error *error) {
    if (field_specs[field].type == TYPE_BYTES) {
        value.text.length = decode_base64((char *)value.text.data, value.text.length);
        if (value.text.length == SIZE_MAX)
            return FAIL(error, BAD_REQUEST, "\"%s\" is not valid base64", field_specs[field].name);
    }
    fields_set(&request->fields, field, value);
    return true;
}
