#include "config/char_map.h"

#include "base/utf8.h"
#include "options/value_json.h"

enum { MAX_MAPPED_BYTES = 64 }; /* as acm_list_map has it */

static bool is_one_code_point(struct slice text) {
    uint32_t c;
    return text.length && (size_t)utf8_decode((const uint8_t *)text.data, text.length, &c) == text.length;
}

static bool add_entry(acm_list *list, struct slice key, const json_t *value, struct error *error) {
    struct slice to = slice_of_json(value);
    if (!to.data)
        return FAIL(error, INVALID_SET, "expected a string, not %s", describe_json(value));
    if (to.length > MAX_MAPPED_BYTES)
        return FAIL(error, INVALID_SET, "its string has %zu bytes, and the limit is %d", to.length, MAX_MAPPED_BYTES);
    switch (acm_list_map(list, key.data, key.length, to.data, to.length)) {
    case ACM_OK:
        return true;
    case ACM_NO_MEMORY:
        return FAIL_NO_MEMORY(error);
    case ACM_REPEAT:
        return FAIL(error, INVALID_SET, "another key is the same character, spelt another way");
    case ACM_TOO_LARGE:
        return FAIL(error, INVALID_SET, "a map is limited to 65,536 keys");
    default:
        if (is_one_code_point(key))
            return FAIL(error, INVALID_SET,
                        "this character is several in Unicode's composed form (NFC), which is what a map reads, "
                        "one character at a time; map its parts, or list each spelling as a pattern");
        return FAIL(error, INVALID_SET, "a key must be exactly one character");
    }
}

bool char_map_read(acm_list *list, struct slice text, struct buf *sorted, struct error *error) {
    json_t *map = value_parse_object(FIELD_MAP, text, error);
    bool ok = map != NULL;
    for (void *at = json_object_iter(map); ok && at; at = json_object_iter_next(map, at)) {
        struct slice key = slice_of(json_object_iter_key(at));
        ok = add_entry(list, key, json_object_iter_value(at), error) || FAIL_AT(error, "map: key %s", QUOTE(key));
    }
    if (ok)
        value_write_object(sorted, map);
    json_decref(map);
    return ok && (!sorted->failed || FAIL_NO_MEMORY(error));
}
