#include "lib/scan/edges.h"

/* The CHAR_ flags of the base character before an offset, so that e with an accent counts as e. */
static unsigned base_before(const struct window *text, const struct unicode *unicode, input_offset at) {
    for (size_t skipped = 0; skipped <= EDGE_MAX_SKIPPED; skipped++) {
        struct character c = window_character_before(text, at);
        unsigned kind = c.size ? unicode_kind(unicode, c.code) : 0;
        if (!(kind & CHAR_TRANSPARENT))
            return kind;
        at -= c.size;
    }
    return 0;
}

enum edge word_starts_at(const struct window *text, const struct unicode *unicode, input_offset at) {
    if (at >= text->whole_end && !text->final)
        return EDGE_UNKNOWN;
    unsigned outside = base_before(text, unicode, at);
    if (!(outside & CHAR_WORD))
        return EDGE_YES;
    struct character first = window_character_at(text, at);
    unsigned inside = first.size ? unicode_kind(unicode, first.code) : 0;
    return !(inside & CHAR_MARK) && ((outside | inside) & CHAR_UNSPACED) ? EDGE_YES : EDGE_NO;
}

enum edge word_ends_at(const struct window *text, const struct unicode *unicode, input_offset at) {
    input_offset next = at;
    for (size_t skipped = 0; skipped <= EDGE_MAX_SKIPPED; skipped++) {
        if (next >= text->whole_end && !text->final)
            return EDGE_UNKNOWN;
        struct character c = window_character_at(text, next);
        unsigned outside = c.size ? unicode_kind(unicode, c.code) : 0;
        if (outside & CHAR_MARK)
            return EDGE_NO;
        if (outside & CHAR_WORD)
            return (outside | base_before(text, unicode, at)) & CHAR_UNSPACED ? EDGE_YES : EDGE_NO;
        if (!(outside & CHAR_TRANSPARENT))
            break;
        next += c.size;
    }
    return EDGE_YES;
}
