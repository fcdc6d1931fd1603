/* What matching needs from Unicode. The data is ICU's. */
#ifndef LIB_TEXT_UNICODE_H
#define LIB_TEXT_UNICODE_H

#include "base/buf.h"

/* What a character is to a word edge. */
enum {
    CHAR_WORD = 1,        /* a letter, a number or `_` */
    CHAR_UNSPACED = 2,    /* of a script written without spaces */
    CHAR_MARK = 4,        /* it belongs to the character before it */
    CHAR_TRANSPARENT = 8, /* the character before it decides: a mark, a variation selector or a soft hyphen */
};

enum { SMALL_CHARS = 0x800 };

struct unicode {
    uint16_t folded[SMALL_CHARS];
    uint8_t kinds[SMALL_CHARS];
    /* For kernels.find_folds: the first two bytes of every character that folding changes. */
    uint8_t fold_map[512];
};

/* Built at the first call. */
const struct unicode *unicode_tables(void);
uint32_t unicode_fold_large(uint32_t c);
unsigned unicode_kind_large(uint32_t c);

/* Simple case folding. */
static inline uint32_t unicode_fold(const struct unicode *u, uint32_t c) {
    return c < SMALL_CHARS ? u->folded[c] : unicode_fold_large(c);
}

static inline unsigned unicode_kind(const struct unicode *u, uint32_t c) {
    return c < SMALL_CHARS ? u->kinds[c] : unicode_kind_large(c);
}

/* Appends a pattern with A-Z folded and, if `unicode`, its other characters too; it must then be valid UTF-8. */
void fold_key(struct buf *to, struct slice pattern, bool unicode);

#endif
