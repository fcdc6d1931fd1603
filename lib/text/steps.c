#include "lib/text/steps.h"

#include <stdlib.h>
#include <unicode/uchar.h>
#include <unicode/unorm2.h>
#include <unicode/uscript.h>
#include <unicode/ustring.h>

#include "base/utf8.h"
#include "lib/text/unicode.h"

enum { TATWEEL = 0x640, DROPPED = -1 };

/* A cluster on its way through the steps. Each reads one of the two buffers, and writes the other. */
struct cluster {
    UChar buffers[2][MAX_CLUSTER_UNITS], *text, *next;
    int32_t length, next_length;
    UErrorCode error;
};

static void put(struct cluster *c, UChar32 character) {
    if (c->next_length + 2 > MAX_CLUSTER_UNITS)
        c->error = U_BUFFER_OVERFLOW_ERROR;
    else if (character != DROPPED)
        U16_APPEND_UNSAFE(c->next, c->next_length, character);
}

static void end_step(struct cluster *c) {
    UChar *spent = c->text;
    c->text = c->next;
    c->next = spent;
    c->length = U_SUCCESS(c->error) ? c->next_length : 0;
    c->next_length = 0;
}

static UChar32 take(const struct cluster *c, int32_t *at) {
    UChar32 character;
    U16_NEXT(c->text, *at, c->length, character);
    return character;
}

static void normalize(struct cluster *c, const UNormalizer2 *(*form)(UErrorCode *)) {
    c->next_length = unorm2_normalize(form(&c->error), c->text, c->length, c->next, MAX_CLUSTER_UNITS, &c->error);
    end_step(c);
}

/* ---- The map ---- */

const struct mapping *steps_mapping(const struct steps *steps, uint32_t c) {
    return steps->map_count ? bsearch(&c, steps->map, steps->map_count, sizeof *steps->map, unicode_compare) : NULL;
}

/* It is given the composed form, so that it treats both spellings of a letter alike. */
static void apply_map(const struct steps *steps, struct cluster *c) {
    normalize(c, unorm2_getNFCInstance);
    for (int32_t at = 0; at < c->length;) {
        uint32_t character = take(c, &at);
        const struct mapping *mapping = steps_mapping(steps, character);
        if (!mapping)
            put(c, (UChar32)character);
        for (size_t i = 0; mapping && i < mapping->length; put(c, (UChar32)character))
            i += utf8_decode((const uint8_t *)mapping->to + i, mapping->length - i, &character);
    }
    end_step(c);
}

/* ---- Case and decomposition ---- */

static UChar32 simple_fold(acm_case casing, UChar32 c) {
    if (casing == ACM_CASE_UNICODE)
        return u_foldCase(c, U_FOLD_CASE_DEFAULT);
    return casing == ACM_CASE_ASCII && c >= 'A' && c <= 'Z' ? c + 'a' - 'A' : c;
}

static void fold(const struct steps *steps, struct cluster *c) {
    if (steps->casing == ACM_CASE_UNICODE && (steps->names & ACM_STEP_COMPATIBILITY))
        c->next_length = u_strFoldCase(c->next, MAX_CLUSTER_UNITS, c->text, c->length, U_FOLD_CASE_DEFAULT, &c->error);
    else
        for (int32_t at = 0; at < c->length;)
            put(c, simple_fold(steps->casing, take(c, &at)));
    end_step(c);
}

/* Unicode's caseless matching (D145 and D146): either of the two can give the other more to do. */
static void decompose_and_fold(const struct steps *steps, struct cluster *c) {
    bool compatible = steps->names & ACM_STEP_COMPATIBILITY;
    normalize(c, unorm2_getNFDInstance);
    for (int round = 0; round <= compatible; round++) {
        fold(steps, c);
        normalize(c, compatible ? unorm2_getNFKDInstance : unorm2_getNFDInstance);
    }
}

/* ---- The steps that take a character at a time ---- */

static UChar32 plain_punctuation(UChar32 c) {
    if ((c >= 0x2018 && c <= 0x201B) || c == 0x2BC)
        return '\'';
    if (c >= 0x201C && c <= 0x201F)
        return '"';
    return u_hasBinaryProperty(c, UCHAR_DASH) ? '-' : c;
}

static UChar32 lookalike_of(const struct steps *steps, UChar32 c) {
    const struct lookalike *found =
        bsearch(&c, steps->lookalikes, steps->lookalike_count, sizeof *found, unicode_compare);
    return found ? simple_fold(steps->casing, found->letter) : c;
}

/* These letters differ from plain ones by a stroke, a dot or a wasla, which Unicode does not count as a mark. */
static UChar32 without_stroke(UChar32 c) {
    static const UChar stroked[] = u"øØłŁđĐħĦŧŦı\u0671", plain[] = u"oOlLdDhHtTi\u0627";
    const UChar *found = c ? u_strchr32(stroked, c) : NULL;
    return found ? plain[found - stroked] : c;
}

static bool script_has_accents(UScriptCode script) {
    return script == USCRIPT_LATIN || script == USCRIPT_GREEK || script == USCRIPT_CYRILLIC ||
           script == USCRIPT_ARABIC || script == USCRIPT_HEBREW;
}

static UScriptCode script_of(UChar32 c) {
    UErrorCode error = U_ZERO_ERROR;
    return uscript_getScript(c, &error);
}

bool is_accent(uint32_t c) {
    return unicode_is_mark(c) &&
           (script_of((UChar32)c) == USCRIPT_INHERITED || script_has_accents(script_of((UChar32)c)));
}

static bool is_separator(UChar32 c) {
    return u_isUWhiteSpace(c) ||
           ((U_GET_GC_MASK(c) & (U_GC_P_MASK | U_GC_S_MASK)) && (c < 0x80 || !u_hasBinaryProperty(c, UCHAR_EMOJI)));
}

static bool is_passed_over(unsigned names, UChar32 c) {
    return ((names & ACM_STEP_INVISIBLE) && unicode_is_ignorable(c)) || ((names & ACM_STEP_ACCENTS) && c == TATWEEL);
}

bool steps_pass_over(const struct steps *steps, uint32_t c) {
    const struct mapping *mapping = steps_mapping(steps, c);
    return mapping ? !mapping->length && !unicode_is_mark(c) : is_passed_over(steps->names, (UChar32)c);
}

static UChar32 rewrite_base(const struct steps *steps, UChar32 c) {
    c = steps->names & ACM_STEP_TYPOGRAPHY ? plain_punctuation(c) : c;
    c = (steps->names & ACM_STEP_SPACES) && u_isUWhiteSpace(c) ? ' ' : c;
    c = steps->names & ACM_STEP_ACCENTS ? without_stroke(c) : c;
    c = steps->lookalike_count ? lookalike_of(steps, c) : c;
    return (steps->names & ACM_STEP_SEPARATORS) && is_separator(c) ? DROPPED : c;
}

/* A mark goes if its base does, or if it is an accent on a letter that can do without. */
static void rewrite(const struct steps *steps, struct cluster *c) {
    UChar32 base = 0;
    for (int32_t at = 0; at < c->length;) {
        UChar32 character = take(c, &at);
        if (is_passed_over(steps->names, character))
            continue;
        if (!unicode_is_mark(character))
            put(c, base = rewrite_base(steps, character));
        else if (base != DROPPED && !((steps->names & ACM_STEP_ACCENTS) && is_accent(character) && u_isalpha(base) &&
                                      script_has_accents(script_of(base))))
            put(c, character);
    }
    end_step(c);
}

/* ---- All of them ---- */

static void start(struct cluster *c, const uint32_t *characters, size_t count) {
    c->text = c->buffers[0];
    c->next = c->buffers[1];
    c->next_length = 0;
    c->error = U_ZERO_ERROR;
    for (size_t i = 0; i < count; i++)
        put(c, (UChar32)characters[i]);
    end_step(c);
}

size_t steps_apply(const struct steps *steps, const uint32_t *cluster, size_t count, uint8_t out[MAX_CLUSTER_BYTES]) {
    struct cluster c;
    start(&c, cluster, count);
    if (steps->map_count)
        apply_map(steps, &c);
    if (steps->names) {
        decompose_and_fold(steps, &c);
        rewrite(steps, &c);
        normalize(&c, unorm2_getNFCInstance);
    } else {
        fold(steps, &c);
    }
    if (c.error == U_BUFFER_OVERFLOW_ERROR)
        start(&c, cluster, count);
    size_t length = 0;
    for (int32_t at = 0; at < c.length;)
        length += utf8_encode(take(&c, &at), out + length);
    return U_SUCCESS(c.error) ? length : SIZE_MAX;
}

/* ---- Look-alikes ---- */

/* Adds an entry unless there is one, keeping the order. */
static void add_lookalike(struct lookalike *list, size_t *count, struct lookalike entry) {
    size_t at = *count;
    while (at && list[at - 1].code > entry.code)
        at--;
    if (at && list[at - 1].code == entry.code)
        return;
    memmove(list + at + 1, list + at, ((*count)++ - at) * sizeof *list);
    list[at] = entry;
}

/* Characters that case or compatibility make equal must stay so, and so can pass for only one letter between them: that
 * of the character which they become, or else of the first that becomes it. */
bool steps_add_lookalikes(struct steps *steps) {
    size_t total, count = 0;
    const struct lookalike *all = all_lookalikes(&total);
    struct lookalike *list = all ? malloc(total * sizeof *list) : NULL;
    steps->lookalikes = list;
    for (int own = 1; list && own >= 0; own--) {
        for (const struct lookalike *entry = all; entry < all + total; entry++) {
            struct cluster c;
            int32_t at = 0;
            start(&c, &entry->code, 1);
            decompose_and_fold(steps, &c);
            if (U_FAILURE(c.error))
                return false;
            uint32_t becomes = take(&c, &at);
            if (at == c.length && becomes >= 0x80 && (becomes == entry->code) == own)
                add_lookalike(list, &count, (struct lookalike){becomes, entry->letter});
        }
    }
    steps->lookalike_count = count;
    return list != NULL;
}
