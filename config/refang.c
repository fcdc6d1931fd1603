#include "config/refang.h"

#include <ctype.h>
#include <strings.h>

struct disguise {
    const char *written, *meant;
};

static const struct disguise schemes[] = {{"hxxp", "http"}, {"hxtp", "http"}, {"htxp", "http"}, {"fxp", "ftp"}};
/* Each stands in [], () or {}. */
static const struct disguise bracketed[] = {{".", "."}, {"dot", "."}, {":", ":"}, {"://", "://"},
                                            {"/", "/"}, {"@", "@"},   {"at", "@"}};

static bool has_at(struct slice text, size_t at, const char *word) {
    return text.length - at >= strlen(word) && strncasecmp(text.data + at, word, strlen(word)) == 0;
}

/* These two return the length of the disguise at `at`, or 0 if there is none. */
static size_t scheme_at(struct slice text, size_t at, const char **meant) {
    if (at && isalnum((uint8_t)text.data[at - 1]))
        return 0;
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        if (!has_at(text, at, schemes[i].written))
            continue;
        if (i == 0 && (has_at(text, at, "hxxp[s]") || has_at(text, at, "hxxp(s)"))) {
            *meant = "https";
            return strlen("hxxp[s]");
        }
        size_t length = strlen(schemes[i].written), end = at + length + has_at(text, at + length, "s");
        *meant = schemes[i].meant;
        return end < text.length && text.data[end] && strchr(":[({", text.data[end]) ? length : 0;
    }
    return 0;
}

static size_t brackets_at(struct slice text, size_t at, const char **meant) {
    char open = text.data[at];
    const char *close = open == '[' ? "]" : open == '(' ? ")" : open == '{' ? "}" : NULL;
    for (size_t i = 0; close && i < COUNT_OF(bracketed); i++) {
        size_t length = strlen(bracketed[i].written);
        if (has_at(text, at + 1, bracketed[i].written) && has_at(text, at + 1 + length, close)) {
            *meant = bracketed[i].meant;
            return length + 2;
        }
    }
    return 0;
}

/* The same with a space on both sides, as in `bad [dot] example`. */
static size_t spaced_brackets_at(struct slice text, size_t at, const char **meant) {
    size_t length = text.data[at] == ' ' && at + 1 < text.length ? brackets_at(text, at + 1, meant) : 0;
    return length && has_at(text, at + 1 + length, " ") ? length + 2 : 0;
}

void refang(struct buf *to, struct slice text) {
    for (size_t at = 0; at < text.length;) {
        const char *meant = "";
        size_t length = brackets_at(text, at, &meant);
        length = length ? length : spaced_brackets_at(text, at, &meant);
        length = length ? length : scheme_at(text, at, &meant);
        if (length)
            buf_text(to, meant);
        else
            buf_char(to, text.data[at]);
        at += MAX(length, 1);
    }
}

bool looks_defanged(struct slice text) {
    const char *meant;
    if (scheme_at(text, 0, &meant))
        return true;
    for (size_t at = 1; at < text.length; at++) {
        size_t length = brackets_at(text, at, &meant);
        if (length && isalnum((uint8_t)text.data[at - 1]) && at + length < text.length &&
            (isalnum((uint8_t)text.data[at + length]) || text.data[at + length] == '/'))
            return true;
    }
    return false;
}
