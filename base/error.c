#include "base/error.h"

#include <stdio.h>

#include "base/utf8.h"

const struct error_kind error_kinds[ERROR_CODES] = {
    [NO_ERROR] = {"ok", 200},
    [BAD_JSON] = {"bad_json", 400},
    [BAD_REQUEST] = {"bad_request", 400},
    [UNAUTHORIZED] = {"unauthorized", 401},
    [FORBIDDEN] = {"forbidden", 403},
    [UNKNOWN_OP] = {"unknown_op", 404},
    [UNKNOWN_SET] = {"unknown_set", 404},
    [OFFSET_MISMATCH] = {"offset_mismatch", 409},
    [READ_ONLY] = {"read_only", 409},
    [CONFLICT] = {"conflict", 409},
    [PRECONDITION_FAILED] = {"precondition_failed", 412},
    [TOO_LARGE] = {"too_large", 413},
    [INVALID_SET] = {"invalid_set", 422},
    [INVALID_CONFIG] = {"invalid_config", 422},
    [OVERLOADED] = {"overloaded", 503},
    [UNAVAILABLE] = {"unavailable", 503},
    [OUTCOME_UNKNOWN] = {"outcome_unknown", 503},
    [INTERNAL] = {"internal", 500},
};

/* Takes one character or stray byte from `text`, and returns it as it may be shown. */
static struct slice next_printable(struct slice *text, char spare[8]) {
    uint32_t c = 0;
    int size = utf8_decode((const uint8_t *)text->data, text->length, &c);
    bool reorders = (c >= 0x202A && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069);
    struct slice piece = {text->data, size};
    if (size <= 0 || c < 0x20 || (c >= 0x7F && c < 0xA0) || reorders) {
        piece = (struct slice){spare, snprintf(spare, 8, "\\x%02X", (uint8_t)text->data[0])};
        size = 1;
    }
    *text = slice_from(*text, size);
    return piece;
}

void add_printable(struct buf *to, struct slice text) {
    while (text.length) {
        char spare[8];
        struct slice piece = next_printable(&text, spare);
        buf_add(to, piece.data, piece.length);
    }
}

bool copy_printable(char *to, size_t size, struct slice text) {
    *to = '\0';
    for (size_t used = 0; text.length; to[used] = '\0') {
        char spare[8];
        struct slice piece = next_printable(&text, spare);
        if (used + piece.length >= size)
            return false;
        memcpy(to + used, piece.data, piece.length);
        used += piece.length;
    }
    return true;
}

void error_set(struct error *error, enum error_code code, const char *format, ...) {
    char raw[2 * sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    error->code = code;
    copy_printable(error->message, sizeof error->message, slice_of(raw));
}

void error_locate(struct error *error, const char *format, ...) {
    char location[sizeof error->message / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(location, sizeof location, format, arguments);
    va_end(arguments);
    error_set(error, error->code, "%s: %s", location, error->message);
}

struct short_text quote_slice(struct slice text) {
    struct short_text phrase;
    char shown[72];
    bool whole = copy_printable(shown, sizeof shown, text);
    snprintf(phrase.text, sizeof phrase.text, "\"%s%s\"", shown, whole ? "" : "...");
    return phrase;
}

enum { LONGEST_NAME = 64 };

/* Edits from one name to the other; a swap of neighbours is one edit, and a change of case is none. */
static size_t edit_distance(struct slice a, struct slice b) {
    uint8_t d[LONGEST_NAME + 1][LONGEST_NAME + 1];
    for (size_t i = 0; i <= a.length; i++) {
        for (size_t j = 0; j <= b.length; j++) {
            size_t best = i + j;
            if (i && j) {
                size_t change = d[i - 1][j - 1] + ((a.data[i - 1] | 0x20) != (b.data[j - 1] | 0x20));
                best = MIN(change, MIN(d[i - 1][j], d[i][j - 1]) + 1U);
            }
            if (i > 1 && j > 1 && a.data[i - 1] == b.data[j - 2] && a.data[i - 2] == b.data[j - 1])
                best = MIN(best, d[i - 2][j - 2] + 1U);
            d[i][j] = (uint8_t)best;
        }
    }
    return d[a.length][b.length];
}

void nearest_offer(struct nearest *nearest, const char *name) {
    struct slice candidate = slice_of(name);
    if (nearest->wrong.length > LONGEST_NAME || candidate.length > LONGEST_NAME)
        return;
    size_t distance = edit_distance(nearest->wrong, candidate);
    if (distance <= MAX(candidate.length, nearest->wrong.length) / 2 &&
        (!nearest->best || distance < nearest->distance)) {
        nearest->best = name;
        nearest->distance = distance;
    }
}

struct short_text nearest_hint(const struct nearest *nearest, const char *otherwise) {
    struct short_text phrase;
    if (nearest->best)
        snprintf(phrase.text, sizeof phrase.text, "; did you mean \"%s\"?", nearest->best);
    else
        snprintf(phrase.text, sizeof phrase.text, "%s", otherwise);
    return phrase;
}

int find_name(const char *const *names, struct slice name) {
    for (int i = 0; name.length && names[i]; i++)
        if (names[i][0] == name.data[0] && slice_is(name, names[i]))
            return i;
    return -1;
}

struct short_text list_names(const char *const *names) {
    struct short_text phrase = {""};
    for (size_t i = 0, used = 0; names[i] && used < sizeof phrase.text; i++)
        used += snprintf(phrase.text + used, sizeof phrase.text - used, "%s\"%s\"",
                         i == 0         ? ""
                         : names[i + 1] ? ", "
                                        : " or ",
                         names[i]);
    return phrase;
}

struct short_text names_hint(const char *const *names, struct slice wrong) {
    struct nearest nearest = {.wrong = wrong};
    for (size_t i = 0; names[i]; i++)
        nearest_offer(&nearest, names[i]);
    struct short_text all;
    snprintf(all.text, sizeof all.text, "; expected %.180s", list_names(names).text);
    return nearest_hint(&nearest, all.text);
}
