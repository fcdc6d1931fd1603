#include "lib/scan/edges.h"

#include "base/ascii.h"
#include "lib/scan/indicator.h"

/* Reads outwards from one end of a match. */
struct reader {
    const struct edge_text *text;
    input_offset at;
    bool forwards;
    size_t skipped;
    unsigned kind; /* the CHAR_ flags of the character last read */
};

enum { ABSENT = -1, INVALID = -2, NOT_YET = -3 };

static unsigned kind_of(const struct edge_text *text, uint32_t c) {
    unsigned kind = unicode_kind(text->unicode, c);
    if (rules_have_word_char(text->rules, c))
        return CHAR_WORD | (kind & CHAR_UNSPACED);
    return (kind & CHAR_IGNORABLE) && (text->rules->steps & ACM_STEP_INVISIBLE) ? CHAR_IGNORABLE | CHAR_TRANSPARENT
                                                                                : kind & ~CHAR_IGNORABLE;
}

/* The next character that is of none of the `passed` kinds. Beyond the limit on those, the text counts as having ended.
 */
ALWAYS_INLINE int32_t read_on(struct reader *r, unsigned passed) {
    const struct window *window = r->text->window;
    for (r->kind = 0; r->skipped <= EDGE_MAX_SKIPPED; r->skipped++, r->kind = 0) {
        if (r->forwards && r->at >= window->whole_end)
            return window->final ? ABSENT : NOT_YET;
        if (!r->forwards && !r->at)
            return ABSENT;
        struct character c = r->forwards ? window_character_at(window, r->at) : window_character_before(window, r->at);
        if (!c.size)
            return INVALID;
        r->at = r->forwards ? r->at + c.size : r->at - c.size;
        r->kind = kind_of(r->text, c.code);
        if (!(r->kind & passed) || (r->forwards && (r->kind & CHAR_MARK)))
            return (int32_t)c.code;
    }
    return ABSENT;
}

static enum edge verdict(bool is_edge) {
    return is_edge ? EDGE_YES : EDGE_NO;
}

/* ---- Words ---- */

/* The kind of the base character before an offset, so that e with an accent counts as e. */
static unsigned base_before(const struct edge_text *text, input_offset at) {
    struct reader r = {.text = text, .at = at};
    read_on(&r, CHAR_TRANSPARENT);
    return r.kind;
}

static enum edge word_starts_at(const struct edge_text *text, input_offset at) {
    if (at >= text->window->whole_end && !text->window->final)
        return EDGE_UNKNOWN;
    unsigned outside = base_before(text, at);
    if (!(outside & CHAR_WORD))
        return EDGE_YES;
    struct character first = window_character_at(text->window, at);
    unsigned inside = first.size ? kind_of(text, first.code) : 0;
    return verdict(!(inside & CHAR_MARK) && ((outside | inside) & CHAR_UNSPACED));
}

static enum edge word_ends_at(const struct edge_text *text, input_offset at) {
    struct reader r = {.text = text, .at = at, .forwards = true};
    if (read_on(&r, CHAR_TRANSPARENT) == NOT_YET)
        return EDGE_UNKNOWN;
    return verdict(!(r.kind & CHAR_MARK) &&
                   (!(r.kind & CHAR_WORD) || ((r.kind | base_before(text, at)) & CHAR_UNSPACED)));
}

/* ---- Lines, the text's ends, and indicators ---- */

static bool is_line_break(int32_t c) {
    return c == '\n' || c == '\r';
}

/* The letter or digit `last`, just read backwards, ends an escape such as %2F or \n. */
static bool ends_escape(struct reader *r, int32_t last) {
    int32_t before = read_on(r, CHAR_IGNORABLE);
    if (before == '\\')
        return last == 'n' || last == 'r' || last == 't';
    return is_hex_digit(last) && is_hex_digit(before) && read_on(r, CHAR_IGNORABLE) == '%';
}

static enum edge indicator_edge(struct reader *r, int32_t next, struct slice pattern) {
    if (is_alphanumeric(next))
        return verdict(!r->forwards && ends_escape(r, next));
    if (next != '-' && next != '.' && next != ':')
        return EDGE_YES;
    enum indicator_kind kind = indicator_kind_of(pattern);
    if (next == '-')
        return verdict(kind != INDICATOR_HOST);
    if (next == ':' ? kind != INDICATOR_IPV6 : kind != INDICATOR_IPV4 && !(kind == INDICATOR_HOST && r->forwards))
        return EDGE_YES;
    int32_t beyond = read_on(r, CHAR_IGNORABLE);
    if (beyond == NOT_YET)
        return EDGE_UNKNOWN;
    return verdict(!(kind == INDICATOR_HOST   ? is_alphanumeric(beyond)
                     : kind == INDICATOR_IPV4 ? is_digit(beyond)
                                              : is_hex_digit(beyond)));
}

static enum edge other_edge(struct reader r, acm_edge rule, struct slice pattern) {
    uint8_t inside = 0;
    if (rule == ACM_EDGE_LINE)
        window_copy(r.text->window, r.at - r.forwards, r.at + !r.forwards, &inside);
    if (is_line_break(inside) ||
        (rule == ACM_EDGE_INDICATOR && !is_alphanumeric(pattern.data[r.forwards ? pattern.length - 1 : 0])))
        return EDGE_YES;
    int32_t next = read_on(&r, CHAR_IGNORABLE);
    if (next == NOT_YET)
        return EDGE_UNKNOWN;
    return rule == ACM_EDGE_INDICATOR ? indicator_edge(&r, next, pattern)
                                      : verdict(next == ABSENT || (rule == ACM_EDGE_LINE && is_line_break(next)));
}

enum edge edge_at_start(const struct edge_text *text, acm_edge rule, input_offset at, struct slice pattern) {
    return rule == ACM_EDGE_ANY    ? EDGE_YES
           : rule == ACM_EDGE_WORD ? word_starts_at(text, at)
                                   : other_edge((struct reader){.text = text, .at = at}, rule, pattern);
}

enum edge edge_at_end(const struct edge_text *text, acm_edge rule, input_offset at, struct slice pattern) {
    return rule == ACM_EDGE_ANY ? EDGE_YES
           : rule == ACM_EDGE_WORD
               ? word_ends_at(text, at)
               : other_edge((struct reader){.text = text, .at = at, .forwards = true}, rule, pattern);
}
