#include "lib/text/unicode.h"

#include <pthread.h>
#include <unicode/uchar.h>
#include <unicode/uscript.h>

#include "base/utf8.h"
#include "lib/simd/kernels.h"

enum { CASED_PLANES_END = 0x20000, SOFT_HYPHEN = 0xAD, KEYCAP = 0x20E3, MAX_SCRIPTS = 8 };

static struct unicode tables;

uint32_t unicode_fold_large(uint32_t c) {
    return (uint32_t)u_foldCase((UChar32)c, U_FOLD_CASE_DEFAULT);
}

static bool is_unspaced(UScriptCode script) {
    switch (script) {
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

/* Some letters, such as the long vowel mark U+30FC, have no script of their own, but a list of those that use them. */
static bool only_unspaced_scripts_use(UChar32 c) {
    UErrorCode error = U_ZERO_ERROR;
    UScriptCode scripts[MAX_SCRIPTS];
    int32_t count = uscript_getScriptExtensions(c, scripts, MAX_SCRIPTS, &error);
    bool only = U_SUCCESS(error);
    for (int32_t i = 0; only && i < count; i++)
        only = is_unspaced(scripts[i]);
    return only;
}

unsigned unicode_kind_large(uint32_t code) {
    UChar32 c = (UChar32)code;
    uint32_t category = U_GET_GC_MASK(c);
    if (c == SOFT_HYPHEN || ((category & U_GC_M_MASK) && u_hasBinaryProperty(c, UCHAR_VARIATION_SELECTOR)))
        return CHAR_TRANSPARENT;
    if (category & U_GC_M_MASK) /* a digit under a keycap is an emoji, not part of a word */
        return c == KEYCAP ? CHAR_MARK : CHAR_MARK | CHAR_TRANSPARENT;
    UErrorCode error = U_ZERO_ERROR;
    bool word = c == '_' || (category & (U_GC_L_MASK | U_GC_N_MASK));
    if (is_unspaced(uscript_getScript(c, &error)))
        return word ? CHAR_WORD | CHAR_UNSPACED : CHAR_UNSPACED;
    if (!word || u_hasBinaryProperty(c, UCHAR_EXTENDED_PICTOGRAPHIC)) /* the emoji U+2139 is classed as a letter */
        return 0;
    return only_unspaced_scripts_use(c) ? CHAR_WORD | CHAR_UNSPACED : CHAR_WORD;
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
