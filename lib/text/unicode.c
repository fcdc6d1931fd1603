#include "lib/text/unicode.h"

#include <pthread.h>
#include <unicode/uchar.h>
#include <unicode/unorm2.h>
#include <unicode/uscript.h>
#include <unicode/ustring.h>

#include "base/utf8.h"

enum { SOFT_HYPHEN = 0xAD, KEYCAP = 0x20E3, MAX_SCRIPTS = 8 };

static struct unicode tables;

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

static unsigned word_kind(UChar32 c) {
    uint32_t category = U_GET_GC_MASK(c);
    if (c == SOFT_HYPHEN || ((category & U_GC_M_MASK) && u_hasBinaryProperty(c, UCHAR_VARIATION_SELECTOR)))
        return CHAR_TRANSPARENT;
    if (category & U_GC_M_MASK) /* a digit under a keycap is an emoji, not part of a word */
        return c == KEYCAP ? CHAR_MARK : CHAR_MARK | CHAR_TRANSPARENT;
    UErrorCode error = U_ZERO_ERROR;
    bool word = category & (U_GC_L_MASK | U_GC_N_MASK);
    if (is_unspaced(uscript_getScript(c, &error)))
        return word ? CHAR_WORD | CHAR_UNSPACED : CHAR_UNSPACED;
    if (!word || u_hasBinaryProperty(c, UCHAR_EXTENDED_PICTOGRAPHIC)) /* the emoji U+2139 is classed as a letter */
        return 0;
    return only_unspaced_scripts_use(c) ? CHAR_WORD | CHAR_UNSPACED : CHAR_WORD;
}

unsigned unicode_kind_large(uint32_t c) {
    return word_kind((UChar32)c) | (unicode_is_ignorable(c) ? CHAR_IGNORABLE : 0U);
}

static void fill_tables(void) {
    for (uint32_t c = 0; c < SMALL_CHARS; c++)
        tables.kinds[c] = (uint8_t)unicode_kind_large(c);
}

const struct unicode *unicode_tables(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_tables);
    return &tables;
}

bool unicode_is_ignorable(uint32_t c) {
    return c >= SOFT_HYPHEN && u_hasBinaryProperty((UChar32)c, UCHAR_DEFAULT_IGNORABLE_CODE_POINT);
}

bool unicode_is_mark(uint32_t c) {
    return (U_GET_GC_MASK((UChar32)c) & U_GC_M_MASK) && !unicode_is_ignorable(c);
}

uint32_t unicode_composed(struct slice text) {
    UErrorCode error = U_ZERO_ERROR;
    UChar given[8], composed[8];
    int32_t length = 0, at = 0;
    uint32_t c = 0;
    u_strFromUTF8(given, COUNT_OF(given), &length, text.data, (int32_t)MIN(text.length, 64), &error);
    length = unorm2_normalize(unorm2_getNFCInstance(&error), given, length, composed, COUNT_OF(composed), &error);
    if (U_SUCCESS(error) && length)
        U16_NEXT_UNSAFE(composed, at, c);
    return at == length ? c : 0;
}

bool unicode_has_decomposed(struct slice text) {
    UErrorCode error = U_ZERO_ERROR;
    uint32_t before = 0;
    uint8_t high = 0;
    for (size_t at = 0; at < text.length; at++)
        high |= (uint8_t)text.data[at];
    for (size_t at = 0; high >= 0x80 && at < text.length;) {
        uint32_t c = 0;
        int size = utf8_decode((const uint8_t *)text.data + at, text.length - at, &c);
        const UNormalizer2 *form = c >= 0x300 && !unicode_is_inert(c) ? unorm2_getNFCInstance(&error) : NULL;
        if (form && unorm2_composePair(form, (UChar32)before, (UChar32)c) >= 0)
            return true;
        at += MAX(size, 1);
        before = c;
    }
    return false;
}

size_t unicode_count_bases(struct slice text) {
    size_t count = 0;
    for (size_t at = 0; at < text.length;) {
        uint32_t c = 0;
        at += utf8_decode((const uint8_t *)text.data + at, text.length - at, &c);
        count += c < 0x300 || !((U_GET_GC_MASK((UChar32)c) & U_GC_M_MASK) || (c >= 0x1160 && c <= 0x11FF));
    }
    return count;
}

int unicode_compare(const void *left, const void *right) {
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}
