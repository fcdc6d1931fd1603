#include "tests/support/model_text.h"

#include <stdlib.h>
#include <unicode/uchar.h>
#include <unicode/unorm2.h>
#include <unicode/uscript.h>
#include <unicode/uspoof.h>
#include <unicode/ustring.h>
#include <unicode/utf8.h>

enum { MOST_CHARACTERS = 129, MOST_CODES = 4096 };

UChar32 character_at(struct slice text, size_t at, size_t *size) {
    int32_t next = 0, length = (int32_t)MIN(text.length - at, 4);
    const uint8_t *bytes = (const uint8_t *)text.data + at;
    UChar32 c;
    U8_NEXT(bytes, next, length, c);
    *size = c < 0 ? 1 : (size_t)next;
    return c < 0 ? -1 - bytes[0] : c;
}

/* ---- Short strings ---- */

struct string {
    UChar32 codes[MOST_CODES];
    int32_t count;
};

enum change { NFC, NFD, NFKD, FULL_FOLDING, SKELETON };

static void change(struct string *s, enum change how) {
    static USpoofChecker *checker;
    UChar from[MOST_CODES], to[MOST_CODES];
    UErrorCode error = U_ZERO_ERROR;
    int32_t length;
    u_strFromUTF32(from, MOST_CODES, &length, s->codes, s->count, &error);
    const UNormalizer2 *form = how == NFC   ? unorm2_getNFCInstance(&error)
                               : how == NFD ? unorm2_getNFDInstance(&error)
                                            : unorm2_getNFKDInstance(&error);
    if (how == SKELETON && !checker)
        checker = uspoof_open(&error);
    length = how == SKELETON       ? uspoof_getSkeleton(checker, 0, from, length, to, MOST_CODES, &error)
             : how == FULL_FOLDING ? u_strFoldCase(to, MOST_CODES, from, length, U_FOLD_CASE_DEFAULT, &error)
                                   : unorm2_normalize(form, from, length, to, MOST_CODES, &error);
    u_strToUTF32(s->codes, MOST_CODES, &s->count, to, length, &error);
    if (U_FAILURE(error))
        abort();
}

static struct string *just(struct string *s, UChar32 c) {
    s->codes[0] = c;
    s->count = 1;
    return s;
}

static UChar32 folded(acm_case casing, UChar32 c) {
    return c < 0 || casing == ACM_CASE_SENSITIVE || (casing == ACM_CASE_ASCII && c >= 0x80)
               ? c
               : u_foldCase(c, U_FOLD_CASE_DEFAULT);
}

static void fold_and_decompose(struct string *s, acm_case casing, bool compatible) {
    change(s, NFD);
    for (int round = 0; round < (compatible ? 2 : 1); round++) {
        if (compatible && casing == ACM_CASE_UNICODE)
            change(s, FULL_FOLDING);
        for (int32_t i = 0; i < s->count && !(compatible && casing == ACM_CASE_UNICODE); i++)
            s->codes[i] = folded(casing, s->codes[i]);
        change(s, compatible ? NFKD : NFD);
    }
}

/* ---- Look-alikes ---- */

/* The ASCII letter that a letter passes for, or 0. */
static UChar32 passes_for(UChar32 c) {
    struct string s;
    if (!u_isalpha(c))
        return 0;
    change(just(&s, c), SKELETON);
    if (s.count == 2 && s.codes[0] == 'r' && s.codes[1] == 'n')
        return 'm';
    if (s.count != 1 || s.codes[0] >= 0x80 || !u_isalpha(s.codes[0]))
        return 0;
    return s.codes[0] == 'l' && u_isupper(c) ? 'I' : s.codes[0];
}

enum { LETTERS_END = 0x20000, CYRILLIC_O = 0x43E /* which is in any table that has been filled */ };

/* A character passes for its own look-alike, else for that of the first which is equal to it without this step. */
static void fill_lookalikes(char *table, acm_case casing, bool compatible) {
    static char own[LETTERS_END];
    for (UChar32 c = own[CYRILLIC_O] ? LETTERS_END : 0x80; c < LETTERS_END; c++)
        own[c] = (char)(u_hasBinaryProperty(c, UCHAR_UNIFIED_IDEOGRAPH) ? 0 : passes_for(c));
    memcpy(table, own, sizeof own);
    for (UChar32 c = 0x80; c < LETTERS_END; c++) {
        struct string s;
        if (!own[c])
            continue;
        fold_and_decompose(just(&s, c), casing, compatible);
        if (s.count == 1 && s.codes[0] < LETTERS_END && !table[s.codes[0]])
            table[s.codes[0]] = own[c];
    }
}

static UChar32 lookalike(UChar32 c, acm_case casing, bool compatible) {
    static char tables[ACM_CASE_UNICODE + 1][2][LETTERS_END];
    char *table = tables[casing][compatible];
    if (!table[CYRILLIC_O])
        fill_lookalikes(table, casing, compatible);
    return c >= 0x80 && c < LETTERS_END && table[c] ? folded(casing, table[c]) : c;
}

/* ---- The steps ---- */

static bool is_invisible(UChar32 c) {
    return u_hasBinaryProperty(c, UCHAR_DEFAULT_IGNORABLE_CODE_POINT);
}

static bool is_mark(UChar32 c) {
    return (U_GET_GC_MASK(c) & U_GC_M_MASK) && !is_invisible(c);
}

static bool is_in_scripts(UChar32 c, const char *names) {
    UErrorCode error = U_ZERO_ERROR;
    return strstr(names, uscript_getShortName(uscript_getScript(c, &error))) != NULL;
}

static bool is_accent_on(UChar32 mark, UChar32 base) {
    return is_in_scripts(mark, "Zinh Latn Grek Cyrl Arab Hebr") && u_isalpha(base) &&
           is_in_scripts(base, "Latn Grek Cyrl Arab Hebr");
}

static bool is_nothing(unsigned steps, UChar32 c) {
    return ((steps & ACM_STEP_INVISIBLE) && is_invisible(c)) || ((steps & ACM_STEP_ACCENTS) && c == u'\u0640');
}

static UChar32 swapped(UChar32 c, const UChar *pairs) {
    for (; *pairs; pairs += 2)
        if (pairs[0] == c)
            return pairs[1];
    return c;
}

/* -1 if it is dropped. */
static UChar32 plain_base(acm_case casing, unsigned steps, UChar32 c) {
    if (steps & ACM_STEP_TYPOGRAPHY)
        c = u_hasBinaryProperty(c, UCHAR_DASH) ? '-' : swapped(c, u"‘'’'‚'‛'ʼ'“\"”\"„\"‟\"");
    if ((steps & ACM_STEP_SPACES) && u_isUWhiteSpace(c))
        c = ' ';
    if (steps & ACM_STEP_ACCENTS)
        c = swapped(c, u"øoØOłlŁLđdĐDħhĦHŧtŦTıi\u0671\u0627");
    if (steps & ACM_STEP_LOOKALIKES)
        c = lookalike(c, casing, steps & ACM_STEP_COMPATIBILITY);
    bool emoji = c >= 0x80 && u_hasBinaryProperty(c, UCHAR_EMOJI);
    bool separates = u_isUWhiteSpace(c) || (!emoji && (U_GET_GC_MASK(c) & (U_GC_P_MASK | U_GC_S_MASK)));
    return (steps & ACM_STEP_SEPARATORS) && separates ? -1 : c;
}

static const struct slice *mapped(const struct model_rules *rules, UChar32 c) {
    for (size_t i = 0; i < rules->map_count; i++) {
        struct string from;
        from.count = 0;
        for (size_t at = 0, size; at < rules->map[i][0].length; at += size)
            from.codes[from.count++] = character_at(rules->map[i][0], at, &size);
        change(&from, NFC);
        if (from.codes[0] == c)
            return &rules->map[i][1];
    }
    return NULL;
}

static void apply_map(const struct model_rules *rules, struct string *s) {
    UChar32 codes[MOST_CODES];
    change(s, NFC);
    int32_t count = s->count;
    memcpy(codes, s->codes, (size_t)count * sizeof *codes);
    s->count = 0;
    for (int32_t i = 0; i < count; i++) {
        const struct slice *to = mapped(rules, codes[i]);
        if (!to)
            s->codes[s->count++] = codes[i];
        for (size_t at = 0, size; to && at < to->length; at += size)
            s->codes[s->count++] = character_at(*to, at, &size);
    }
}

static void normalise(acm_case casing, const struct model_rules *rules, struct string *s) {
    if (rules->map_count)
        apply_map(rules, s);
    fold_and_decompose(s, casing, rules->steps & ACM_STEP_COMPATIBILITY);
    int32_t count = s->count;
    UChar32 base = 0;
    s->count = 0;
    for (int32_t i = 0; i < count; i++) {
        UChar32 c = s->codes[i];
        if (is_nothing(rules->steps, c))
            continue;
        if (!is_mark(c))
            c = base = plain_base(casing, rules->steps, c);
        else if ((rules->steps & ACM_STEP_ACCENTS) && base >= 0 && is_accent_on(c, base))
            continue;
        if (base >= 0)
            s->codes[s->count++] = c;
    }
    change(s, NFC);
}

/* ---- A letter with its marks ---- */

static bool is_passed_over(const struct model_rules *rules, UChar32 c) {
    return mapped(rules, c) ? !mapped(rules, c)->length && !is_mark(c) : is_nothing(rules->steps, c);
}

/* What joins what is decided before composing, so the map counts only for a character that it names. */
static void normalise_alone(acm_case casing, const struct model_rules *rules, UChar32 c, struct string *s) {
    normalise(casing, mapped(rules, c) ? rules : &(struct model_rules){.steps = rules->steps}, just(s, c));
}

static int jamo_type(const struct string *s, int32_t at) {
    return s->count ? u_getIntPropertyValue(s->codes[at], UCHAR_HANGUL_SYLLABLE_TYPE) : U_HST_NOT_APPLICABLE;
}

/* Adds what joins the one character in `cluster`, which ends at `end`, and returns the new end. `*open` says whether
 * more text could add to it. */
static size_t add_marks(acm_case casing, const struct model_rules *rules, struct slice text, size_t end,
                        struct string *cluster, bool *open) {
    struct string alone;
    normalise_alone(casing, rules, cluster->codes[0], &alone);
    int syllable = jamo_type(&alone, alone.count - 1);
    *open = false;
    for (size_t seen = 1, at = end, size; seen < MOST_CHARACTERS; seen++) {
        *open = at == text.length;
        UChar32 c = *open ? -1 : character_at(text, at, &size);
        if (c < 0)
            break;
        at += size;
        if (is_passed_over(rules, c))
            continue;
        normalise_alone(casing, rules, c, &alone);
        int jamo = jamo_type(&alone, 0);
        if (!is_mark(c) && !(alone.count && is_mark(alone.codes[0])) &&
            !(syllable == U_HST_LEADING_JAMO && jamo == U_HST_VOWEL_JAMO) &&
            !(syllable == U_HST_LV_SYLLABLE && jamo == U_HST_TRAILING_JAMO))
            break;
        syllable = jamo == U_HST_VOWEL_JAMO ? U_HST_LV_SYLLABLE : U_HST_NOT_APPLICABLE;
        cluster->codes[cluster->count++] = c;
        end = at;
    }
    return end;
}

static void add_letters(struct letters *letters, const struct string *s, size_t start, size_t end, bool collapses) {
    size_t first = letters->count;
    for (int32_t i = 0; i < s->count; i++) {
        if (collapses && s->codes[i] == ' ' && letters->count && letters->items[letters->count - 1].code == ' ')
            continue;
        if (!ARRAY_RESERVE(letters->items, letters->capacity, letters->count + 1) || !letters->items)
            abort();
        letters->items[letters->count] = (struct letter){s->codes[i], start, end, letters->count == first, false};
        letters->count++;
    }
    if (letters->count > first)
        letters->items[letters->count - 1].last = true;
}

struct letters model_read(acm_case casing, const struct model_rules *rules, struct slice text) {
    struct letters letters = {.closed = text.length};
    const bool normalises = model_normalises(rules);
    for (size_t at = 0, end; at < text.length; at = end) {
        struct string s;
        size_t size = 1;
        UChar32 c = normalises || casing == ACM_CASE_UNICODE ? character_at(text, at, &size) : (uint8_t)text.data[at];
        bool open = false;
        end = at + size;
        just(&s, normalises ? c : folded(casing, c));
        if (normalises && c >= 0 && is_passed_over(rules, c))
            continue;
        if (normalises && c >= ' ')
            end = add_marks(casing, rules, text, end, &s, &open);
        if (normalises && c >= 0)
            normalise(casing, rules, &s);
        letters.closed = open ? MIN(at, letters.closed) : letters.closed;
        add_letters(&letters, &s, at, end, rules->steps & ACM_STEP_SPACES);
    }
    return letters;
}
