#include "lib/unicode.h"

#include <pthread.h>
#include <unicode/uchar.h>
#include <unicode/uscript.h>

#include "base/utf8.h"
#include "lib/kernels.h"

enum { CASED_PLANES_END = 0x20000 };

static struct unicode tables;

uint32_t unicode_fold_large(uint32_t c) {
    return (uint32_t)u_foldCase((UChar32)c, U_FOLD_CASE_DEFAULT);
}

static bool is_unspaced(uint32_t c) {
    UErrorCode error = U_ZERO_ERROR;
    switch (uscript_getScript((UChar32)c, &error)) {
    case USCRIPT_HAN:
    case USCRIPT_HIRAGANA:
    case USCRIPT_KATAKANA:
    case USCRIPT_THAI:
    case USCRIPT_LAO:
    case USCRIPT_KHMER:
    case USCRIPT_MYANMAR:
        return true;
    default:
        return false;
    }
}

unsigned unicode_kind_large(uint32_t c) {
    bool word = c == '_' || (U_GET_GC_MASK((UChar32)c) & (U_GC_L_MASK | U_GC_M_MASK | U_GC_N_MASK));
    return (word ? CHAR_WORD : 0U) | (is_unspaced(c) ? CHAR_UNSPACED : 0U);
}

static void fill_tables(void) {
    for (uint32_t c = 0; c < SMALL_CHARS; c++) {
        tables.folded[c] = (uint16_t)unicode_fold_large(c);
        tables.kinds[c] = (uint8_t)unicode_kind_large(c);
    }
    for (uint32_t c = 0x80; c < CASED_PLANES_END; c++) {
        if (unicode_fold_large(c) == c)
            continue;
        uint8_t bytes[4] = {0};
        utf8_encode(c, bytes);
        unsigned bit = fold_map_bit(bytes[0], bytes[1]);
        tables.fold_map[bit / 8] |= (uint8_t)(1U << bit % 8);
    }
}

const struct unicode *unicode_tables(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_tables);
    return &tables;
}

void fold_key(struct buf *to, struct slice pattern, bool unicode) {
    const struct unicode *u = unicode ? unicode_tables() : NULL;
    const uint8_t *from = (const uint8_t *)pattern.data, *end = from + pattern.length;
    uint8_t *out = (uint8_t *)buf_room(to, 2 * pattern.length);
    while (out && from < end) {
        uint32_t c = *from;
        if (c < 0x80 || !unicode) {
            out[0] = (uint8_t)(c >= 'A' && c <= 'Z' ? c + 'a' - 'A' : c);
            from++, out++, to->length++;
            continue;
        }
        from += utf8_decode(from, (size_t)(end - from), &c);
        size_t size = utf8_encode(unicode_fold(u, c), out);
        out += size;
        to->length += size;
    }
}
