#include "tests/support/model.h"

#include <stdlib.h>
#include <unicode/uchar.h>
#include <unicode/uscript.h>
#include <unicode/utf8.h>

void matches_add(struct matches *matches, acm_match match) {
    if (!ARRAY_RESERVE(matches->items, matches->capacity, matches->count + 1) || !matches->items)
        abort();
    matches->items[matches->count++] = match;
}

/* The character at `at`, or a negative number for a byte that starts none. */
static UChar32 character_at(struct slice text, size_t at, size_t *size) {
    int32_t next = 0, length = (int32_t)MIN(text.length - at, 4);
    const uint8_t *bytes = (const uint8_t *)text.data + at;
    UChar32 c;
    U8_NEXT(bytes, next, length, c);
    *size = c < 0 ? 1 : (size_t)next;
    return c < 0 ? -1 - bytes[0] : c;
}

static UChar32 folded_at(acm_case casing, struct slice text, size_t at, size_t *size) {
    if (casing == ACM_CASE_UNICODE) {
        UChar32 c = character_at(text, at, size);
        return c < 0 ? c : u_foldCase(c, U_FOLD_CASE_DEFAULT);
    }
    uint8_t byte = (uint8_t)text.data[at];
    *size = 1;
    return casing == ACM_CASE_ASCII && byte >= 'A' && byte <= 'Z' ? byte + 32 : byte;
}

enum likeness { DIFFERS, OCCURS, BEGINS };

/* BEGINS if the text runs out first. */
static enum likeness compare(acm_case casing, struct slice text, size_t *at, struct slice key) {
    for (size_t k = 0, in_key, in_text; k < key.length; k += in_key, *at += in_text) {
        if (*at == text.length)
            return BEGINS;
        if (folded_at(casing, key, k, &in_key) != folded_at(casing, text, *at, &in_text))
            return DIFFERS;
    }
    return OCCURS;
}

typedef const char *(*key_getter)(const acm_list *, size_t, size_t *);

/* By start, then index. */
static struct matches find(const acm_list *list, key_getter get, struct slice text, enum likeness wanted) {
    struct matches found = {0};
    struct slice key;
    for (size_t start = 0; start < text.length; start++) {
        for (uint32_t i = 0; (key.data = get(list, i, &key.length)); i++) {
            size_t end = start;
            if (compare(acm_list_case(list), text, &end, key) == wanted)
                matches_add(&found, (acm_match){start, end, i});
        }
    }
    return found;
}

static UChar32 character_before(struct slice text, size_t at) {
    for (size_t back = 1, size; back <= MIN(at, 4); back++) {
        UChar32 c = character_at((struct slice){text.data, at}, at - back, &size);
        if (c >= 0 && size == back)
            return c;
    }
    return -1;
}

static UChar32 character_after(struct slice text, size_t at) {
    size_t size;
    return at < text.length ? character_at(text, at, &size) : -1;
}

static bool names_unspaced(UScriptCode script) {
    static const char *const scripts[] = {"Han", "Hiragana", "Katakana", "Thai", "Lao", "Khmer", "Myanmar"};
    for (size_t i = 0; i < COUNT_OF(scripts); i++)
        if (strcmp(uscript_getName(script), scripts[i]) == 0)
            return true;
    return false;
}

static bool is_word(UChar32 c) {
    return c == '_' || (c >= 0 && c != 0x2139 && (U_GET_GC_MASK(c) & (U_GC_L_MASK | U_GC_N_MASK)));
}

static bool is_unspaced(UChar32 c) {
    UErrorCode error = U_ZERO_ERROR;
    UScriptCode users[64];
    int count = is_word(c) ? uscript_getScriptExtensions(c, users, 64, &error) : 0, unspaced = 0;
    for (int i = 0; i < count; i++)
        unspaced += names_unspaced(users[i]);
    return (count && unspaced == count) || (c >= 0 && names_unspaced(uscript_getScript(c, &error)));
}

static bool is_ignored(UChar32 c) {
    return c == 0xAD || (c >= 0 && u_hasBinaryProperty(c, UCHAR_VARIATION_SELECTOR));
}

static bool is_mark(UChar32 c) {
    return c >= 0 && !is_ignored(c) && (U_GET_GC_MASK(c) & U_GC_M_MASK);
}

enum { MOST_SKIPPED = 30 };

static UChar32 base_before(struct slice text, size_t at) {
    for (int skipped = 0; skipped <= MOST_SKIPPED; skipped++) {
        UChar32 c = character_before(text, at);
        if (c == 0x20E3)
            break;
        if (!is_mark(c) && !is_ignored(c))
            return c;
        at -= U8_LENGTH(c);
    }
    return -1;
}

/* The offset after the ignored characters at `at`. */
static size_t skip_ignored(struct slice text, size_t at) {
    for (int skipped = 0; skipped < MOST_SKIPPED && is_ignored(character_after(text, at)); skipped++)
        at += U8_LENGTH(character_after(text, at));
    return at;
}

static bool is_whole_word(struct slice text, acm_match m) {
    UChar32 before = base_before(text, m.start), first = character_after(text, m.start);
    UChar32 last = base_before(text, m.end), after = character_after(text, skip_ignored(text, m.end));
    return (!is_word(before) || (!is_mark(first) && (is_unspaced(before) || is_unspaced(first)))) && !is_mark(after) &&
           (!is_word(after) || is_unspaced(last) || is_unspaced(after));
}

static bool is_kept(const struct trial *trial, acm_match m, const struct matches *allowed) {
    const char *label = acm_list_label(trial->list, m.index);
    bool labelled = !trial->by_label;
    for (size_t i = 0; label && i < trial->label_count; i++)
        labelled |= strcmp(label, trial->labels[i]) == 0;
    for (size_t i = 0; i < allowed->count; i++)
        if (allowed->items[i].start <= m.start && m.end <= allowed->items[i].end)
            return false;
    return labelled && (!trial->words || is_whole_word(trial->text, m));
}

static int order(uint64_t a, uint64_t b, int otherwise) {
    return a != b ? (a > b) - (a < b) : otherwise;
}

static int by_end(const void *left, const void *right) {
    const acm_match *a = left, *b = right;
    return order(a->end, b->end, order(a->start, b->start, order(a->index, b->index, 0)));
}

static int by_longest(const void *left, const void *right) {
    const acm_match *a = left, *b = right;
    return order(a->start, b->start, order(b->end, a->end, order(a->index, b->index, 0)));
}

struct matches model_matches(const struct trial *trial) {
    struct matches found = find(trial->list, acm_list_pattern, trial->text, OCCURS), result = {0};
    struct matches allowed = find(trial->list, acm_list_allowed, trial->text, OCCURS);
    if (found.count && trial->mode != ACM_MODE_FIRST)
        qsort(found.items, found.count, sizeof *found.items, trial->mode == ACM_MODE_LONGEST ? by_longest : by_end);
    uint64_t resume = 0;
    for (size_t i = 0; i < found.count && (!trial->limit || result.count < trial->limit); i++) {
        if (found.items[i].start < resume || !is_kept(trial, found.items[i], &allowed))
            continue;
        matches_add(&result, found.items[i]);
        resume = trial->mode == ACM_MODE_ALL ? 0 : found.items[i].end;
    }
    free(found.items);
    free(allowed.items);
    return result;
}

static void add_replacement(const struct trial *trial, acm_match span, struct buf *out) {
    struct slice with = trial->with;
    bool each = trial->per_character;
    if (!with.data) {
        with.data = acm_list_replacement(trial->list, span.index, &with.length);
        each = !with.data;
        with = each ? slice_of("*") : with;
    }
    for (uint64_t at = span.start; at < span.end; at++)
        if (each ? (trial->text.data[at] & 0xC0) != 0x80 : at == span.start)
            buf_add(out, with.data, with.length);
}

size_t model_replace(const struct trial *trial, const struct matches *matches, size_t length, struct buf *out) {
    struct matches sorted = {0};
    for (size_t i = 0; i < matches->count; i++)
        matches_add(&sorted, matches->items[i]);
    if (sorted.count)
        qsort(sorted.items, sorted.count, sizeof *sorted.items, by_longest);
    size_t done = 0, spans = 0;
    for (size_t i = 0; i < sorted.count && sorted.items[i].start < length; spans++) {
        acm_match span = sorted.items[i];
        for (; i < sorted.count && sorted.items[i].start < span.end; i++)
            span.end = MAX(span.end, sorted.items[i].end);
        buf_add(out, trial->text.data + done, span.start - done);
        add_replacement(trial, span, out);
        done = span.end;
    }
    if (done < length)
        buf_add(out, trial->text.data + done, length - done);
    free(sorted.items);
    return spans;
}

uint64_t model_units(const struct trial *trial, size_t offset) {
    if (trial->units == ACM_UNITS_BYTES)
        return offset;
    uint64_t units = 0;
    for (size_t i = 0; i < offset; i++) {
        uint8_t byte = (uint8_t)trial->text.data[i];
        units += byte < 0x80 || byte > 0xBF;
        units += trial->units == ACM_UNITS_UTF16 && byte >= 0xF0 && byte <= 0xF7;
    }
    return units;
}

/* Where a character starts that the end of the text cuts short: one that some padding would complete. */
static size_t unfinished_start(struct slice text) {
    for (size_t back = 1; back <= MIN(text.length, 3); back++) {
        for (int filler = 0x80; filler <= 0xA0; filler += 0x10) {
            char padded[4];
            size_t size;
            memset(padded, filler, sizeof padded);
            memcpy(padded, text.data + text.length - back, back);
            if (character_at((struct slice){padded, 4}, 0, &size) >= 0 && size > back)
                return text.length - back;
        }
    }
    return text.length;
}

static size_t first_start(struct matches found, size_t otherwise) {
    size_t start = found.count ? MIN(found.items[0].start, otherwise) : otherwise;
    free(found.items);
    return start;
}

size_t model_least_settled(const struct trial *trial, size_t length, bool replacing) {
    struct slice seen = {trial->text.data, length};
    bool unicode = acm_list_case(trial->list) == ACM_CASE_UNICODE, merges = replacing && trial->mode == ACM_MODE_ALL;
    size_t whole = unicode || trial->words || trial->units != ACM_UNITS_BYTES ? unfinished_start(seen) : length;
    seen.length = unicode ? whole : length;
    /* A character that is cut short by an unfinished one may wait with it. */
    struct slice begun = {seen.data, unicode ? unfinished_start(seen) : length};
    size_t open = first_start(find(trial->list, acm_list_pattern, begun, BEGINS), MIN(whole, begun.length));
    open = first_start(find(trial->list, acm_list_allowed, begun, BEGINS), open);

    /* Matches that await a verdict, and for replacing, all that would merge with them. */
    bool allows = acm_list_allowed(trial->list, 0, NULL) != NULL;
    struct matches found = find(trial->list, acm_list_pattern, seen, OCCURS);
    size_t least = open;
    for (size_t before = SIZE_MAX; least < before;) {
        before = least;
        for (size_t i = 0; i < found.count; i++) {
            acm_match m = found.items[i];
            if ((trial->words && skip_ignored(seen, m.end) >= whole) || (allows && m.end > open) ||
                (merges && m.end > least) || (replacing && m.end > whole))
                least = MIN(least, m.start);
        }
    }
    free(found.items);
    return least;
}
