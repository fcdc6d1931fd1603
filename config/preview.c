#include "config/preview.h"

#include "config/definition.h"

enum { PREVIEWED = 3 };

static void preview_keys(struct buf *to, const struct fields *keys) {
    field_mask shown = keys->present & (HAS(LABEL) | HAS(REPLACEMENT) | HAS(DATA));
    for (field_mask rest = shown; rest;) {
        buf_text(to, rest == shown ? " (" : ", ");
        enum field key = take_field(&rest);
        char json[72];
        buf_printf(to, "%s ", field_specs[key].name);
        if (key == FIELD_DATA) {
            bool is_whole = copy_printable(json, sizeof json, keys->values[key].text);
            buf_printf(to, "%s%s", json, is_whole ? "" : "...");
        } else {
            buf_text(to, QUOTE(keys->values[key].text));
        }
    }
    buf_text(to, shown ? ")" : "");
}

void preview_patterns(struct buf *to, const acm_list *list) {
    for (size_t i = 0; i < MIN(acm_list_size(list), PREVIEWED); i++) {
        struct fields keys;
        buf_printf(to, "%s%s", i ? ", " : "", QUOTE(list_pattern(list, i, &keys)));
        preview_keys(to, &keys);
    }
    buf_text(to, acm_list_size(list) > PREVIEWED ? ", ..." : "");
}
