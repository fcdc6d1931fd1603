#include "config/definition.h"

#include "base/base64.h"
#include "base/utf8.h"
#include "config/keys.h"

enum { MAX_LABEL_BYTES = 255 };

bool definition_start(struct definition *definition, struct slice name, acm_case casing, size_t max_bytes,
                      struct error *error) {
    *definition = (struct definition){.max_bytes = max_bytes};
    if (!check_set_name(name, INVALID_SET, error))
        return false;
    memcpy(definition->name, name.data, name.length);
    definition->list = acm_list_new(casing);
    return definition->list || FAIL_NO_MEMORY(error);
}

static bool check_length(struct slice pattern, struct error *error) {
    return pattern.length <= MAX_PATTERN_BYTES ||
           FAIL(error, INVALID_SET, "a pattern of %zu bytes is longer than the limit of 64 KiB", pattern.length);
}

static bool account(struct definition *definition, acm_status status, size_t length, struct error *error) {
    if (status < ACM_OK)
        return FAIL(error, status == ACM_NO_MEMORY ? INTERNAL : INVALID_SET, "%s", acm_status_text(status));
    definition->bytes += status == ACM_OK ? length : 0;
    return definition->bytes <= definition->max_bytes ||
           FAIL(error, INVALID_SET, "the set's patterns exceed max_set_bytes (%zu)", definition->max_bytes);
}

bool definition_add(struct definition *definition, struct entry entry, struct error *error) {
    char label[MAX_LABEL_BYTES + 1];
    if (!check_length(entry.pattern, error))
        return false;
    if (entry.label.data) {
        if (entry.label.length == 0 || entry.label.length > MAX_LABEL_BYTES ||
            memchr(entry.label.data, 0, entry.label.length) || !utf8_is_valid(entry.label.data, entry.label.length))
            return FAIL(error, INVALID_SET, "the label %s must be 1 to 255 bytes of UTF-8, without NUL",
                        QUOTE(entry.label));
        memcpy(label, entry.label.data, entry.label.length);
        label[entry.label.length] = '\0';
    }
    if (entry.replacement.length > MAX_PATTERN_BYTES ||
        !utf8_is_valid(entry.replacement.data, entry.replacement.length))
        return FAIL(error, INVALID_SET, "a replacement must be UTF-8, of 64 KiB at most");
    acm_status status =
        acm_list_add_tagged(definition->list, entry.pattern.data, entry.pattern.length, entry.label.data ? label : NULL,
                            entry.replacement.data, entry.replacement.length);
    definition->repeats += status == ACM_REPEAT;
    return account(definition, status, entry.pattern.length, error);
}

bool definition_allow(struct definition *definition, struct slice phrase, struct error *error) {
    return check_length(phrase, error) &&
           account(definition, acm_list_allow(definition->list, phrase.data, phrase.length), phrase.length, error);
}

static bool add_encoded(struct definition *definition, struct entry entry, struct slice encoded, struct error *error) {
    struct buf bytes = {0};
    if (!buf_room(&bytes, encoded.length))
        return FAIL_NO_MEMORY(error);
    entry.pattern = (struct slice){bytes.data, base64_decode(encoded, bytes.data)};
    bool ok = entry.pattern.length == SIZE_MAX ? FAIL(error, INVALID_SET, "%s is not base64", QUOTE(encoded))
                                               : definition_add(definition, entry, error);
    buf_free(&bytes);
    return ok;
}

bool definition_add_json(struct definition *definition, const json_t *item, struct slice label, struct error *error) {
    static const char *const keys[] = {"pattern", "base64", "label", "replacement", NULL};
    struct entry entry = {.pattern = slice_of_json(item), .label = label};
    struct slice encoded = {0};
    if (entry.pattern.data)
        return definition_add(definition, entry, error);
    if (!json_is_object(item))
        return FAIL(error, INVALID_SET, "expected a string or an object with \"pattern\", not %s", describe_json(item));
    if (!keys_check(item, keys, error) || !key_bytes(item, "pattern", &entry.pattern, error) ||
        !key_bytes(item, "base64", &encoded, error) || !key_bytes(item, "label", &entry.label, error) ||
        !key_bytes(item, "replacement", &entry.replacement, error)) {
        error->code = INVALID_SET;
        return false;
    }
    if (!entry.pattern.data == !encoded.data)
        return FAIL(error, INVALID_SET, "expected exactly one of \"pattern\" and \"base64\"");
    return encoded.data ? add_encoded(definition, entry, encoded, error) : definition_add(definition, entry, error);
}

struct entry list_entry(const acm_list *list, size_t index) {
    struct entry entry = {.label = slice_of(acm_list_label(list, index))};
    entry.pattern.data = acm_list_pattern(list, index, &entry.pattern.length);
    entry.replacement.data = acm_list_replacement(list, index, &entry.replacement.length);
    return entry;
}
