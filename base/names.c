#include "base/names.h"

#include <stdio.h>

#include "base/utf8.h"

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

/* What stands for a character in a name: a dash for ASCII that is not allowed, and NUL if there is nothing like it. */
static char name_character_for(uint32_t c) {
    static const char from_c0[] = "AAAAAAACEEEEIIIIDNOOOOOxOUUUUYTsaaaaaaaceeeeiiiidnooooo-ouuuuyty";
    if (c < 0x80)
        return (char)(is_name_character((char)c) ? c : '-');
    return (char)(c >= 0xC0 && c <= 0xFF ? from_c0[c - 0xC0] : 0);
}

static uint32_t fnv1a(struct slice text) {
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < text.length; i++)
        hash = (hash ^ (uint8_t)text.data[i]) * 16777619U;
    return hash;
}

struct short_text derive_set_name(struct slice wanted) {
    enum { MAX_KEPT = MAX_SET_NAME - sizeof "-12345678" + 1 };
    struct short_text name = {""};
    struct error ignored;
    if (check_set_name(wanted, INVALID_SET, &ignored)) {
        memcpy(name.text, wanted.data, wanted.length);
        return name;
    }
    size_t length = 0;
    bool has_lost = false;
    for (struct slice rest = wanted; rest.length;) {
        uint32_t c = 0xFFFD;
        int size = utf8_decode((const uint8_t *)rest.data, rest.length, &c);
        char next = name_character_for(c);
        bool is_spare = length ? next == '-' && name.text[length - 1] == '-' : next == '-' || next == '.';
        has_lost |= !next || length == MAX_KEPT;
        if (next && !is_spare && length < MAX_KEPT)
            name.text[length++] = next;
        rest = slice_from(rest, (size_t)MAX(size, 1));
    }
    length -= length && name.text[length - 1] == '-';
    name.text[length] = '\0';
    /* A hash keeps apart names that differ only in what was lost. */
    if (has_lost || !length)
        snprintf(name.text + length, sizeof name.text - length, "%s-%08x", length ? "" : "set", fnv1a(wanted));
    return name;
}
