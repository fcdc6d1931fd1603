/* What matching needs from Unicode. The data is ICU's. */
#ifndef LIB_TEXT_UNICODE_H
#define LIB_TEXT_UNICODE_H

#include "base/buf.h"

/* What a character is to a word edge. */
enum {
    CHAR_WORD = 1,        /* a letter or a number */
    CHAR_UNSPACED = 2,    /* of a script written without spaces */
    CHAR_MARK = 4,        /* it belongs to the character before it */
    CHAR_TRANSPARENT = 8, /* the character before it decides: a mark, a variation selector or a soft hyphen */
    CHAR_IGNORABLE = 16,  /* the step `invisible` drops it */
};

enum { SMALL_CHARS = 0x800 };

struct unicode {
    uint8_t kinds[SMALL_CHARS];
};

/* Built at the first call. */
const struct unicode *unicode_tables(void);
unsigned unicode_kind_large(uint32_t c);

static inline unsigned unicode_kind(const struct unicode *u, uint32_t c) {
    return c < SMALL_CHARS ? u->kinds[c] : unicode_kind_large(c);
}

/* Default-ignorable: joiners, soft hyphens, variation selectors and the like. */
bool unicode_is_ignorable(uint32_t c);
/* A combining mark that is not ignorable. */
bool unicode_is_mark(uint32_t c);
/* The one character that valid UTF-8 is in the composed form; or 0. */
uint32_t unicode_composed(struct slice text);
/* The text has a letter and a separate mark that the composed form would join. */
bool unicode_has_decomposed(struct slice text);
/* The characters of valid UTF-8, less the marks and Hangul letters that join another. */
size_t unicode_count_bases(struct slice text);
/* For qsort and bsearch, on anything that starts with a character. */
int unicode_compare(const void *left, const void *right);

/* In the main blocks of Han and Hangul, no step changes a character that stands alone. */
static inline bool unicode_is_inert(uint32_t c) {
    return (c >= 0x3400 && c < 0x4DC0) || (c >= 0x4E00 && c < 0xA000) || (c >= 0xAC00 && c < 0xD780);
}

#endif
