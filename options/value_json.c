#include "options/value_json.h"

static bool read_choice(enum field field, const json_t *json, unsigned *choice, struct error *error) {
    return json_is_string(json) ? value_find_choice(field, slice_of_json(json), choice, error)
                                : value_wrong_type(field, "a list with other values", error);
}

static bool read_names(enum field field, const json_t *json, uint64_t *names, struct error *error) {
    *names = json_is_true(json) ? names_when_true(field) : 0;
    if (!json_is_array(json) && !json_is_boolean(json))
        return value_wrong_type(field, describe_json(json), error);
    for (size_t i = 0; i < json_array_size(json); i++) {
        unsigned choice = 0;
        if (!read_choice(field, json_array_get(json, i), &choice, error))
            return false;
        *names |= (uint64_t)1 << choice;
    }
    return true;
}

static bool read_pair(enum field field, const json_t *json, uint64_t *pair, struct error *error) {
    bool single = json_is_string(json);
    unsigned first = 0, second = 0;
    if (!single && json_array_size(json) != 2)
        return value_wrong_type(field, json_is_array(json) ? "a list of another length" : describe_json(json), error);
    bool ok = read_choice(field, single ? json : json_array_get(json, 0), &first, error) &&
              read_choice(field, single ? json : json_array_get(json, 1), &second, error);
    *pair = pair_of(first, second);
    return ok;
}

bool value_from_json(enum field field, const json_t *json, struct value *value, struct error *error) {
    *value = (struct value){0};
    return (field_specs[field].type == TYPE_NAMES ? read_names : read_pair)(field, json, &value->number, error);
}

json_t *value_parse_object(enum field field, struct slice text, struct error *error) {
    json_error_t syntax;
    json_t *json = parse_json(text, false, &syntax, error);
    if (json_is_object(json))
        return json;
    if (json)
        value_wrong_type(field, describe_json(json), error);
    else if (error->code == BAD_JSON)
        error_set(error, BAD_REQUEST, "\"%s\" must be a JSON object: %s", field_specs[field].name, syntax.text);
    json_decref(json);
    return NULL;
}

void value_write_object(struct buf *to, const json_t *object) {
    write_canonical_json(to, object);
}
