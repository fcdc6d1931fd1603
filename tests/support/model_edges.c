#include "tests/support/model_edges.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <unicode/uchar.h>
#include <unicode/uscript.h>

enum { MOST_SKIPPED = 30, NOTHING = -1000 };

static UChar32 character_before(struct slice text, size_t at) {
    for (size_t back = 1, size; back <= MIN(at, 4); back++) {
        UChar32 c = character_at((struct slice){text.data, at}, at - back, &size);
        if (c >= 0 && size == back)
            return c;
    }
    return -1;
}

static UChar32 character_after(struct slice text, size_t at) {
    size_t size;
    return at < text.length ? character_at(text, at, &size) : -1;
}

static bool names_unspaced(UScriptCode script) {
    static const char *const scripts[] = {"Han", "Hiragana", "Katakana", "Thai", "Lao", "Khmer", "Myanmar"};
    for (size_t i = 0; i < COUNT_OF(scripts); i++)
        if (strcmp(uscript_getName(script), scripts[i]) == 0)
            return true;
    return false;
}

static bool is_letter_or_number(UChar32 c) {
    return c >= 0 && c != 0x2139 && (U_GET_GC_MASK(c) & (U_GC_L_MASK | U_GC_N_MASK));
}

static bool is_unspaced(UChar32 c) {
    UErrorCode error = U_ZERO_ERROR;
    UScriptCode users[64];
    int count = is_letter_or_number(c) ? uscript_getScriptExtensions(c, users, 64, &error) : 0, unspaced = 0;
    for (int i = 0; i < count; i++)
        unspaced += names_unspaced(users[i]);
    return (count && unspaced == count) || (c >= 0 && names_unspaced(uscript_getScript(c, &error)));
}

static bool is_word_char(const struct model_rules *rules, UChar32 c) {
    struct slice listed = rules->word_chars.data ? rules->word_chars : slice_of("_");
    for (size_t at = 0, size; at < listed.length; at += size)
        if (character_at(listed, at, &size) == c)
            return true;
    return false;
}

static bool is_word(const struct model_rules *rules, UChar32 c) {
    return is_letter_or_number(c) || is_word_char(rules, c);
}

/* Every rule passes over these. */
static bool is_invisible(const struct model_rules *rules, UChar32 c) {
    return c >= 0 && (rules->steps & ACM_STEP_INVISIBLE) && !is_word_char(rules, c) &&
           u_hasBinaryProperty(c, UCHAR_DEFAULT_IGNORABLE_CODE_POINT);
}

/* ---- Words ---- */

static bool is_ignored(const struct model_rules *rules, UChar32 c) {
    return is_invisible(rules, c) ||
           (c >= 0 && !is_word_char(rules, c) && (c == 0xAD || u_hasBinaryProperty(c, UCHAR_VARIATION_SELECTOR)));
}

static bool is_mark(const struct model_rules *rules, UChar32 c) {
    return c >= 0 && !is_ignored(rules, c) && !is_word_char(rules, c) && (U_GET_GC_MASK(c) & U_GC_M_MASK);
}

static UChar32 base_before(const struct model_rules *rules, struct slice text, size_t at) {
    for (int skipped = 0; skipped <= MOST_SKIPPED; skipped++) {
        UChar32 c = character_before(text, at);
        if (c == 0x20E3)
            break;
        if (!is_mark(rules, c) && !is_ignored(rules, c))
            return c;
        at -= U8_LENGTH(c);
    }
    return -1;
}

/* The offset after the ignored characters at `at`. */
static size_t skip_ignored(const struct model_rules *rules, struct slice text, size_t at) {
    for (int skipped = 0; skipped < MOST_SKIPPED && is_ignored(rules, character_after(text, at)); skipped++)
        at += U8_LENGTH(character_after(text, at));
    return at;
}

static bool starts_word(const struct model_rules *rules, struct slice text, size_t at) {
    UChar32 before = base_before(rules, text, at), first = character_after(text, at);
    return !is_word(rules, before) || (!is_mark(rules, first) && (is_unspaced(before) || is_unspaced(first)));
}

static bool ends_word(const struct model_rules *rules, struct slice text, size_t at) {
    UChar32 last = base_before(rules, text, at), after = character_after(text, skip_ignored(rules, text, at));
    return is_ignored(rules, after) ||
           (!is_mark(rules, after) && (!is_word(rules, after) || is_unspaced(last) || is_unspaced(after)));
}

/* ---- The other rules ---- */

/* The three nearest characters outside one end of a match: -1 if invalid, and NOTHING beyond the text or the limit. */
static void look_out(const struct model_rules *rules, struct slice text, size_t at, bool is_end, UChar32 near[3]) {
    near[0] = near[1] = near[2] = NOTHING;
    for (int count = 0, skipped = 0; count < 3 && skipped <= MOST_SKIPPED && at != (is_end ? text.length : 0);) {
        UChar32 c = is_end ? character_after(text, at) : character_before(text, at);
        if (c < 0) {
            near[count] = -1;
            return;
        }
        at = is_end ? at + U8_LENGTH(c) : at - U8_LENGTH(c);
        if (is_invisible(rules, c))
            skipped++;
        else
            near[count++] = c;
    }
}

static bool is(int (*test)(int), UChar32 c) {
    return c >= 0 && c < 0x80 && test(c);
}

static bool continues_indicator(struct slice pattern, bool is_end, const UChar32 near[3]) {
    char text[256];
    struct in6_addr address;
    snprintf(text, sizeof text, "%.*s", (int)pattern.length, pattern.data);
    bool whole = strlen(text) == pattern.length, host = whole && strchr(text, '.');
    for (const char *c = text; *c; c++)
        host &= (*c & 0x80) || isalnum(*c) || strchr(".-_", *c);
    bool ipv4 = host && strspn(text, "0123456789.") == pattern.length;
    bool ipv6 = whole && inet_pton(AF_INET6, text, &address) == 1;
    bool escape = (near[1] == '\\' && (near[0] == 'n' || near[0] == 'r' || near[0] == 't')) ||
                  (near[2] == '%' && is(isxdigit, near[1]) && is(isxdigit, near[0]));
    return is(isalnum, (uint8_t)pattern.data[is_end ? pattern.length - 1 : 0]) &&
           ((is(isalnum, near[0]) && (is_end || !escape)) ||
            (host && !ipv4 && (near[0] == '-' || (is_end && near[0] == '.' && is(isalnum, near[1])))) ||
            (ipv4 && near[0] == '.' && is(isdigit, near[1])) || (ipv6 && near[0] == ':' && is(isxdigit, near[1])));
}

static bool has_edge(const struct model_rules *rules, struct slice text, size_t at, bool is_end, acm_edge rule,
                     struct slice pattern) {
    if (rule == ACM_EDGE_ANY || rule == ACM_EDGE_WORD)
        return rule == ACM_EDGE_ANY || (is_end ? ends_word : starts_word)(rules, text, at);
    UChar32 near[3], inside = (uint8_t)text.data[is_end ? at - 1 : at];
    look_out(rules, text, at, is_end, near);
    if (rule == ACM_EDGE_INDICATOR)
        return !continues_indicator(pattern, is_end, near);
    return near[0] == NOTHING ||
           (rule == ACM_EDGE_LINE && (near[0] == '\n' || near[0] == '\r' || inside == '\n' || inside == '\r'));
}

bool model_has_edges(const struct model_rules *rules, struct slice text, acm_match m, const acm_edge edges[2],
                     struct slice pattern) {
    return has_edge(rules, text, m.start, false, edges[0], pattern) &&
           has_edge(rules, text, m.end, true, edges[1], pattern);
}

bool model_edge_may_wait(const struct model_rules *rules, struct slice text, size_t end, int characters) {
    for (int i = 0; i < characters; i++, end++)
        if ((end = skip_ignored(rules, text, end)) >= text.length)
            return true;
    return false;
}
