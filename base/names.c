#include "base/names.h"

static bool is_name_character(char c) {
    return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || (c >= '0' && c <= '9') || c == '.' || c == '_' || c == '-';
}

bool check_set_name(struct slice name, enum error_code code, struct error *error) {
    bool ok = name.length > 0 && name.length <= MAX_SET_NAME && name.data[0] != '.';
    for (size_t i = 0; ok && i < name.length; i++)
        ok = is_name_character(name.data[i]);
    return ok || FAIL(error, code, "%s cannot name a set: use 1 to 64 of A-Z a-z 0-9 . _ - and no dot at the start",
                      QUOTE(name));
}
