#include "config/keys.h"

#include <assert.h>

#include "options/value_json.h"

enum { MAX_OTHER_KEYS = 4 };

bool keys_check(const json_t *object, const char *const *names, struct error *error) {
    if (!json_is_object(object))
        return FAIL(error, INVALID_CONFIG, "expected an object, not %s", describe_json(object));
    json_t *members = (json_t *)object;
    for (void *at = json_object_iter(members); at; at = json_object_iter_next(members, at)) {
        struct slice key = slice_of(json_object_iter_key(at));
        if (find_name(names, key) < 0)
            return FAIL(error, INVALID_CONFIG, "unknown key %s%s", QUOTE(key), names_hint(names, key).text);
    }
    return true;
}

static bool wrong_type(const char *key, const char *expected, const json_t *value, struct error *error) {
    return FAIL(error, INVALID_CONFIG, "%s: expected %s, not %s", key, expected, describe_json(value));
}

bool key_bytes(const json_t *object, const char *key, struct slice *result, struct error *error) {
    const json_t *value = json_object_get(object, key);
    if (json_is_string(value))
        *result = slice_of_json(value);
    return !value || json_is_string(value) || wrong_type(key, "a string", value, error);
}

bool item_text(const json_t *item, const char **result, struct error *error) {
    struct slice text = slice_of_json(item);
    if (!text.data)
        return FAIL(error, INVALID_CONFIG, "expected a string, not %s", describe_json(item));
    if (!text.length || strlen(text.data) != text.length)
        return FAIL(error, INVALID_CONFIG, "expected a string that is not empty and has no NUL");
    *result = text.data;
    return true;
}

bool key_text(const json_t *object, const char *key, const char **result, struct error *error) {
    const json_t *value = json_object_get(object, key);
    return !value || item_text(value, result, error) || FAIL_AT(error, "%s", key);
}

bool key_flag(const json_t *object, const char *key, bool *result, struct error *error) {
    const json_t *value = json_object_get(object, key);
    if (json_is_boolean(value))
        *result = json_is_true(value);
    return !value || json_is_boolean(value) || wrong_type(key, "true or false", value, error);
}

bool key_choice(const json_t *object, const char *key, const char *const *names, int *result, struct error *error) {
    const json_t *value = json_object_get(object, key);
    if (!json_is_string(value))
        return !value || wrong_type(key, list_names(names).text, value, error);
    *result = find_name(names, slice_of_json(value));
    return *result >= 0 || FAIL(error, INVALID_CONFIG, "%s: expected %s, not %s", key, list_names(names).text,
                                QUOTE(slice_of_json(value)));
}

bool key_size(const json_t *object, const char *key, size_t least, size_t most, size_t *result, struct error *error) {
    const json_t *value = json_object_get(object, key);
    if (!json_is_integer(value))
        return !value || wrong_type(key, "an integer", value, error);
    json_int_t number = json_integer_value(value);
    if (number < 0 || (uint64_t)number < least || (uint64_t)number > most)
        return FAIL(error, INVALID_CONFIG, "%s: expected %zu to %zu, not %lld", key, least, most, number);
    *result = (size_t)number;
    return true;
}

bool key_seconds(const json_t *object, const char *key, double least, double *result, struct error *error) {
    const json_t *value = json_object_get(object, key);
    if (!json_is_number(value))
        return !value || wrong_type(key, "a number of seconds", value, error);
    *result = json_number_value(value);
    return (*result >= least && *result <= 1e9) ||
           FAIL(error, INVALID_CONFIG, "%s: expected %g to 1000000000 seconds, not %g", key, least, *result);
}

bool key_each(const json_t *object, const char *key, item_reader *read, void *context, struct error *error) {
    const json_t *list = json_object_get(object, key);
    if (list && !json_is_array(list))
        return wrong_type(key, "a list", list, error);
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!read(context, json_array_get(list, i), error))
            return FAIL_AT(error, "%s[%zu]", key, i);
    return true;
}

bool keys_check_fields(const json_t *object, field_mask mask, const char *const *others, struct error *error) {
    const char *names[MAX_OTHER_KEYS + FIELDS + 1];
    size_t count = 0;
    for (; others[count]; count++) {
        assert(count < MAX_OTHER_KEYS);
        names[count] = others[count];
    }
    while (mask)
        names[count++] = field_specs[take_field(&mask)].name;
    names[count] = NULL;
    return keys_check(object, names, error);
}

static bool key_field(const json_t *object, enum field field, struct value *value, struct error *error) {
    const struct field_spec *spec = &field_specs[field];
    bool flag = false, ok;
    int choice = 0;
    size_t size = 0;
    if (spec->type == TYPE_FLAG) {
        ok = key_flag(object, spec->name, &flag, error);
        value->number = flag;
    } else if (spec->type == TYPE_CHOICE) {
        ok = key_choice(object, spec->name, spec->choices, &choice, error);
        value->number = (uint64_t)choice;
    } else if (spec->type == TYPE_NUMBER) {
        ok = key_size(object, spec->name, spec->least, SIZE_MAX / 2, &size, error);
        value->number = size;
    } else if (spec->type == TYPE_NAMES || spec->type == TYPE_PAIR) {
        ok = value_from_json(field, json_object_get(object, spec->name), value, error);
        if (!ok)
            error->code = INVALID_CONFIG;
    } else {
        assert(spec->type == TYPE_STRING);
        ok = key_bytes(object, spec->name, &value->text, error);
    }
    return ok;
}

bool key_object(const json_t *object, enum field field, struct fields *fields, struct buf *storage,
                struct error *error) {
    const json_t *value = json_object_get(object, field_specs[field].name);
    if (!json_is_object(value))
        return !value || wrong_type(field_specs[field].name, "an object", value, error);
    value_write_object(storage, value);
    fields_set_text(fields, field, buf_slice(storage));
    return !storage->failed || FAIL_NO_MEMORY(error);
}

bool keys_read_fields(const json_t *object, field_mask mask, struct fields *fields, struct error *error) {
    while (mask) {
        enum field field = take_field(&mask);
        struct value value = {0};
        if (!json_object_get(object, field_specs[field].name))
            continue;
        if (!key_field(object, field, &value, error))
            return false;
        fields_set(fields, field, value);
    }
    return true;
}
