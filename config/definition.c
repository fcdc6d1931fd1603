#include "config/definition.h"

#include "base/base64.h"
#include "base/utf8.h"
#include "config/keys.h"

enum { MAX_LABEL_BYTES = 255 };

static acm_list *new_list(const struct fields *options) {
    return acm_list_new((acm_case)fields_get(options, FIELD_CASE).number);
}

static field_mask changed_options(const struct fields *options) {
    field_mask changed = 0;
    for (field_mask rest = options->present & FIELDS_WITH(SET_OPTION); rest;) {
        enum field field = take_field(&rest);
        if (!value_equal(field, options->values[field], field_specs[field].initial))
            changed |= FIELD_BIT(field);
    }
    return changed;
}

bool definition_start(struct definition *definition, struct slice name, const struct fields *options, size_t max_bytes,
                      struct error *error) {
    *definition = (struct definition){.max_bytes = max_bytes};
    if (!check_set_name(name, INVALID_SET, error))
        return false;
    memcpy(definition->name, name.data, name.length);
    fields_select(&definition->options, options, changed_options(options));
    if (fields_own(&definition->options, &definition->option_texts))
        definition->list = new_list(&definition->options);
    return definition->list || FAIL_NO_MEMORY(error);
}

bool definition_copy(struct definition *definition, const struct definition *from, struct error *error) {
    if (!definition_start(definition, slice_of(from->name), &from->options, from->max_bytes, error))
        return false;
    acm_list_free(definition->list);
    definition->list = acm_list_copy(from->list);
    definition->bytes = from->bytes;
    return definition->list || FAIL_NO_MEMORY(error);
}

void definition_free(struct definition *definition) {
    acm_list_free(definition->list);
    definition->list = NULL;
    buf_free(&definition->option_texts);
    definition->options.present = 0;
}

static bool check_length(struct slice pattern, struct error *error) {
    return pattern.length <= MAX_PATTERN_BYTES ||
           FAIL(error, INVALID_SET, "a pattern of %zu bytes is longer than the limit of 64 KiB", pattern.length);
}

/* Counts what the list took towards `max_bytes`, or turns its refusal into an error. */
static bool account(struct definition *definition, acm_status status, size_t length, struct error *error) {
    if (status < ACM_OK)
        return FAIL(error, status == ACM_NO_MEMORY ? INTERNAL : INVALID_SET, "%s", acm_status_text(status));
    definition->bytes += status == ACM_OK ? length : 0;
    return definition->bytes <= definition->max_bytes ||
           FAIL(error, INVALID_SET, "the set's patterns exceed max_set_bytes (%zu)", definition->max_bytes);
}

static bool copy_label(char to[MAX_LABEL_BYTES + 1], struct slice label, struct error *error) {
    if (label.length == 0 || label.length > MAX_LABEL_BYTES || memchr(label.data, 0, label.length) ||
        !utf8_is_valid(label.data, label.length))
        return FAIL(error, INVALID_SET, "the label %s must be 1 to 255 bytes of UTF-8, without NUL", QUOTE(label));
    memcpy(to, label.data, label.length);
    to[label.length] = '\0';
    return true;
}

bool definition_add(struct definition *definition, struct slice pattern, const struct fields *keys,
                    struct error *error) {
    struct slice label = fields_get(keys, FIELD_LABEL).text, replacement = fields_get(keys, FIELD_REPLACEMENT).text;
    char label_string[MAX_LABEL_BYTES + 1];
    if (!check_length(pattern, error) || (label.data && !copy_label(label_string, label, error)))
        return false;
    if (replacement.length > MAX_PATTERN_BYTES || !utf8_is_valid(replacement.data, replacement.length))
        return FAIL(error, INVALID_SET, "a replacement must be UTF-8, of 64 KiB at most");
    acm_status status = acm_list_add_tagged(definition->list, pattern.data, pattern.length,
                                            label.data ? label_string : NULL, replacement.data, replacement.length);
    definition->repeats += status == ACM_REPEAT;
    return account(definition, status, pattern.length, error);
}

struct slice list_pattern(const acm_list *list, size_t index, struct fields *keys) {
    struct slice pattern, replacement;
    pattern.data = acm_list_pattern(list, index, &pattern.length);
    replacement.data = acm_list_replacement(list, index, &replacement.length);
    keys->present = 0;
    fields_set_text(keys, FIELD_LABEL, slice_of(acm_list_label(list, index)));
    fields_set_text(keys, FIELD_REPLACEMENT, replacement);
    return pattern;
}

bool definition_allow(struct definition *definition, struct slice phrase, struct error *error) {
    return check_length(phrase, error) &&
           account(definition, acm_list_allow(definition->list, phrase.data, phrase.length), phrase.length, error);
}

static bool add_encoded(struct definition *definition, struct slice encoded, const struct fields *keys,
                        struct error *error) {
    struct buf bytes = {0};
    if (!buf_room(&bytes, encoded.length))
        return FAIL_NO_MEMORY(error);
    struct slice pattern = {bytes.data, base64_decode(encoded, bytes.data)};
    bool ok = pattern.length == SIZE_MAX ? FAIL(error, INVALID_SET, "%s is not base64", QUOTE(encoded))
                                         : definition_add(definition, pattern, keys, error);
    buf_free(&bytes);
    return ok;
}

bool definition_add_json(struct definition *definition, const json_t *item, const struct fields *defaults,
                         struct error *error) {
    static const char *const others[] = {"pattern", "base64", NULL};
    const field_mask mask = FIELDS_WITH(PATTERN_KEY);
    struct slice pattern = slice_of_json(item), encoded = {0};
    if (pattern.data)
        return definition_add(definition, pattern, defaults, error);
    if (!json_is_object(item))
        return FAIL(error, INVALID_SET, "expected a string or an object with \"pattern\", not %s", describe_json(item));
    struct fields keys;
    fields_select(&keys, defaults, mask);
    if (!keys_check_fields(item, mask, others, error) || !key_bytes(item, "pattern", &pattern, error) ||
        !key_bytes(item, "base64", &encoded, error) || !keys_read_fields(item, mask, &keys, error)) {
        error->code = INVALID_SET;
        return false;
    }
    if (!pattern.data == !encoded.data)
        return FAIL(error, INVALID_SET, "expected exactly one of \"pattern\" and \"base64\"");
    return encoded.data ? add_encoded(definition, encoded, &keys, error)
                        : definition_add(definition, pattern, &keys, error);
}
