#include "lib/forms/forms.h"

#include <stdlib.h>

#include "base/ascii.h"
#include "base/base64.h"
#include "base/utf8.h"
#include "lib/forms/escapes.h"

enum { SHORTEST_FORM = 4, SHORTEST_LINE = 8 };

/* A style for each alphabet, and each of the three places in a group at which the pattern may start. A digit that also
 * has bits of a neighbour is left out. */
static bool encode_base64(struct buf *out, struct slice text, size_t style) {
    if (style >= 6)
        return false;
    const char *last_digits = style < 3 ? "+/" : "-_";
    const size_t lead = 8 * (style % 3), end = lead + 8 * text.length;
    for (size_t bit = (lead + 5) / 6 * 6; bit + 6 <= end; bit += 6) {
        const uint8_t *at = (const uint8_t *)text.data + (bit - lead) / 8;
        unsigned pair = (unsigned)at[0] << 8 | (bit % 8 > 2 ? at[1] : 0), digit = pair >> (10 - bit % 8) & 63;
        buf_char(out, *(digit < 62 ? &base64_digits[digit] : &last_digits[digit - 62]));
    }
    return true;
}

static bool encode_hex(struct buf *out, struct slice text, size_t style) {
    for (size_t i = 0; style < 2 && i < text.length; i++)
        add_hex(out, (uint8_t)text.data[i], 2, style);
    return style < 2;
}

static bool encode_utf16(struct buf *out, struct slice text, size_t style) {
    if (style || !utf8_is_valid(text.data, text.length))
        return false;
    for (size_t at = 0; at < text.length;) {
        uint32_t c = 0;
        uint8_t bytes[4];
        at += (size_t)utf8_decode((const uint8_t *)text.data + at, text.length - at, &c);
        buf_add(out, bytes, utf16le_encode(c, bytes));
    }
    return true;
}

static bool encode_crlf(struct buf *out, struct slice text, size_t style) {
    for (size_t i = 0; !style && i < text.length; i++) {
        if (text.data[i] == '\n' && !(i && text.data[i - 1] == '\r'))
            buf_char(out, '\r');
        buf_char(out, text.data[i]);
    }
    return !style;
}

static bool (*const encoders[])(struct buf *out, struct slice text, size_t style) = {
    [ACM_FORM_URL] = escape_url,     [ACM_FORM_JSON] = escape_json,     [ACM_FORM_HTML] = escape_html,
    [ACM_FORM_SHELL] = escape_shell, [ACM_FORM_BASE64] = encode_base64, [ACM_FORM_HEX] = encode_hex,
    [ACM_FORM_UTF16] = encode_utf16, [ACM_FORM_LINES] = encode_crlf,
};

/* False if memory runs out. */
static bool add(struct spellings *s, struct slice string, acm_form form) {
    struct pool_key key = pool_key(string, 0);
    if (pool_find(&s->strings, &key, NULL) != POOL_ABSENT)
        return true;
    if (!ARRAY_RESERVE(s->forms, s->form_capacity, s->strings.count + 1) || !s->forms)
        return false;
    s->forms[s->strings.count] = (uint8_t)form;
    return pool_insert(&s->strings, &key);
}

static bool add_styles(struct spellings *s, struct slice pattern, acm_form form) {
    bool ok = true;
    for (size_t style = 0; ok && (s->scratch.length = 0, encoders[form](&s->scratch, pattern, style)); style++)
        ok = !s->scratch.failed && (s->scratch.length < SHORTEST_FORM || add(s, buf_slice(&s->scratch), form));
    return ok;
}

/* A pattern of one line and a line break counts too: a secret that was read from a file often has one. */
static bool add_lines(struct spellings *s, struct slice pattern) {
    bool ok = true;
    for (size_t start = 0, end = 0; ok && start < pattern.length; start = ++end) {
        while (end < pattern.length && pattern.data[end] != '\n' && pattern.data[end] != '\r')
            end++;
        struct slice line = utf8_trim((struct slice){pattern.data + start, end - start});
        ok = end - start == pattern.length || line.length < SHORTEST_LINE || add(s, line, ACM_FORM_LINES);
    }
    return ok;
}

/* Most secrets are tokens that no style of these forms would change. */
static unsigned forms_that_matter(struct slice pattern) {
    for (size_t i = 0; i < pattern.length; i++)
        if (!is_name_character((uint8_t)pattern.data[i]))
            return ALL_FORMS;
    return 1 << ACM_FORM_BASE64 | 1 << ACM_FORM_HEX | 1 << ACM_FORM_UTF16;
}

acm_status spell(struct spellings *s, struct slice pattern, unsigned forms) {
    pool_clear(&s->strings);
    bool ok = add(s, pattern, ACM_FORM_PLAIN);
    forms &= forms_that_matter(pattern);
    for (acm_form form = ACM_FORM_URL; ok && form <= ACM_FORM_LINES; form++)
        ok = !(forms >> form & 1) || add_styles(s, pattern, form);
    return ok && (!(forms >> ACM_FORM_LINES & 1) || add_lines(s, pattern)) ? ACM_OK : ACM_NO_MEMORY;
}

void spellings_free(struct spellings *s) {
    pool_free(&s->strings);
    buf_free(&s->scratch);
    free(s->forms);
}
