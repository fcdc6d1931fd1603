#include "tests/support/model.h"

#include <stdlib.h>
#include <unicode/ustring.h>

#include "lib/forms/forms.h"
#include "tests/support/model_edges.h"

enum { MOST_DROPPED = 4096 };

void matches_add_formed(struct matches *matches, struct match match) {
    if (!ARRAY_RESERVE(matches->items, matches->capacity, matches->count + 1) || !matches->items)
        abort();
    matches->items[matches->count++] = match;
}

void matches_add(struct matches *matches, acm_match match) {
    matches_add_formed(matches, (struct match){match.start, match.end, match.index, ACM_FORM_PLAIN});
}

/* ---- Finding ---- */

/* A text, read for patterns that are exact and for the rest. */
struct readings {
    struct letters exact, usual;
};

static struct letters read_as(const struct trial *trial, bool exact, struct slice text) {
    return exact ? model_read(ACM_CASE_SENSITIVE, &(struct model_rules){0}, text)
                 : model_read(acm_list_case(trial->list), &trial->rules, text);
}

enum likeness { OCCURS, BEGINS /* the text runs out first */ };

static void find_key(const struct trial *trial, const struct readings *readings, struct slice bytes, bool exact,
                     uint32_t index, acm_form form, enum likeness wanted, struct matches *found) {
    const struct letters *text = exact ? &readings->exact : &readings->usual;
    struct letters key = read_as(trial, exact, bytes);
    for (size_t start = 0; key.count && start < text->count; start++) {
        const struct letter *at = text->items + start;
        size_t same = 0;
        while (same < key.count && start + same < text->count && at[same].code == key.items[same].code &&
               (!same || at[same].start <= at[same - 1].end + MOST_DROPPED))
            same++;
        if (wanted == OCCURS ? same == key.count && at->first && at[same - 1].last
                             : same < key.count && start + same == text->count)
            matches_add_formed(found, (struct match){at->start, at[same - 1].end, index, form});
    }
    free(key.items);
}

static int order(uint64_t a, uint64_t b, int otherwise) {
    return a != b ? (a > b) - (a < b) : otherwise;
}

static int by_first(const void *left, const void *right) {
    const struct match *a = left, *b = right;
    return order(a->start, b->start, order(a->index, b->index, order(b->end, a->end, order(a->form, b->form, 0))));
}

static bool utf16_is_exact(const struct trial *trial, struct slice pattern) {
    bool exact = trial->rules.map_count || (trial->rules.steps & ACM_STEP_SEPARATORS);
    for (size_t i = 0; i < pattern.length; i++)
        exact |= (uint8_t)pattern.data[i] >= 0x80;
    return exact;
}

static bool ends_in_lone_jamo(struct slice pattern) {
    for (size_t at = 0, size; at < pattern.length; at += size) {
        UChar32 c = character_at(pattern, at, &size);
        if (c >= 0x3131 && c <= 0x318E && c != 0x3164 && (!at || at + size == pattern.length))
            return true;
    }
    return false;
}

/* The patterns or else the allow phrases, by start, then index. */
static struct matches find(const struct trial *trial, bool patterns, struct slice text, enum likeness wanted) {
    struct readings readings = {read_as(trial, true, text), read_as(trial, false, text)};
    struct matches found = {0};
    struct slice key;
    struct spellings spellings = {0};
    for (uint32_t i = 0; (key.data = (patterns ? acm_list_pattern : acm_list_allowed)(trial->list, i, &key.length));
         i++) {
        bool exact = patterns && acm_list_trait(trial->list, i, ACM_TRAIT_EXACT) == 1;
        if (spell(&spellings, key, patterns ? trial->rules.forms : 0) != ACM_OK)
            abort();
        for (size_t k = 0; k < spellings.strings.count; k++)
            find_key(trial, &readings, pool_get(&spellings.strings, k),
                     exact || (spellings.forms[k] == ACM_FORM_UTF16 && utf16_is_exact(trial, key)), i,
                     spellings.forms[k], wanted, &found);
        if (patterns && (trial->rules.steps & ACM_STEP_COMPATIBILITY) && ends_in_lone_jamo(key))
            find_key(trial, &readings, key, true, i, ACM_FORM_PLAIN, wanted, &found);
    }
    spellings_free(&spellings);
    if (found.count)
        qsort(found.items, found.count, sizeof *found.items, by_first);
    free(readings.exact.items);
    free(readings.usual.items);
    return found;
}

/* ---- Choosing ---- */

static acm_edge edge_of(const struct trial *trial, size_t index, bool is_end) {
    int own = acm_list_trait(trial->list, index, is_end ? ACM_TRAIT_END_EDGE : ACM_TRAIT_START_EDGE);
    return own >= 0 ? (acm_edge)own : trial->edges[is_end];
}

int model_edge_reach(const struct trial *trial) {
    int reach = 0;
    for (size_t i = 0; i <= acm_list_size(trial->list); i++) { /* the last is no pattern, and gives the scan's own */
        bool is_own = acm_list_trait(trial->list, i, ACM_TRAIT_END_EDGE) >= 0;
        if (is_own || edge_of(trial, i, false) != ACM_EDGE_ANY || edge_of(trial, i, true) != ACM_EDGE_ANY)
            reach = MAX(reach, edge_of(trial, i, true) == ACM_EDGE_INDICATOR ? 2 : 1);
    }
    return reach;
}

static bool is_kept(const struct trial *trial, struct match m, const struct matches *allowed) {
    const char *label = acm_list_label(trial->list, m.index);
    bool labelled = !trial->by_label;
    for (size_t i = 0; label && i < trial->label_count; i++)
        labelled |= strcmp(label, trial->labels[i]) == 0;
    for (size_t i = 0; i < allowed->count; i++)
        if (allowed->items[i].start <= m.start && m.end <= allowed->items[i].end)
            return false;
    struct slice pattern;
    pattern.data = acm_list_pattern(trial->list, m.index, &pattern.length);
    acm_edge edges[] = {edge_of(trial, m.index, false), edge_of(trial, m.index, true)};
    return labelled &&
           (m.form == ACM_FORM_BASE64 || m.form == ACM_FORM_HEX || m.form == ACM_FORM_UTF16 ||
            model_has_edges(&trial->rules, trial->text, (acm_match){m.start, m.end, m.index}, edges, pattern));
}

static int by_end(const void *left, const void *right) {
    const struct match *a = left, *b = right;
    return order(a->end, b->end, order(a->start, b->start, order(a->index, b->index, order(a->form, b->form, 0))));
}

static int by_longest(const void *left, const void *right) {
    const struct match *a = left, *b = right;
    return order(a->start, b->start, order(b->end, a->end, order(a->index, b->index, order(a->form, b->form, 0))));
}

struct matches model_matches(const struct trial *trial) {
    struct matches found = find(trial, true, trial->text, OCCURS), result = {0};
    struct matches allowed = find(trial, false, trial->text, OCCURS);
    if (found.count && trial->mode != ACM_MODE_FIRST)
        qsort(found.items, found.count, sizeof *found.items, trial->mode == ACM_MODE_LONGEST ? by_longest : by_end);
    uint64_t resume = 0;
    for (size_t i = 0; i < found.count && (!trial->limit || result.count < trial->limit); i++) {
        struct match m = found.items[i], last = result.count ? result.items[result.count - 1] : (struct match){0};
        if (m.start < resume || (m.start == last.start && m.end == last.end && m.index == last.index) ||
            !is_kept(trial, m, &allowed))
            continue;
        matches_add_formed(&result, found.items[i]);
        resume = trial->mode == ACM_MODE_ALL ? 0 : found.items[i].end;
    }
    free(found.items);
    free(allowed.items);
    return result;
}

/* ---- Output ---- */

static void add_replacement(const struct trial *trial, struct match span, struct buf *out) {
    struct slice with = trial->with;
    bool each = trial->per_character;
    if (!with.data) {
        with.data = acm_list_replacement(trial->list, span.index, &with.length);
        each = !with.data;
        with = each ? slice_of("*") : with;
    }
    if (span.form == ACM_FORM_UTF16) {
        UChar wide[16];
        int32_t length = 0;
        u_strFromUTF8(wide, COUNT_OF(wide), &length, with.data, (int32_t)with.length, &(UErrorCode){U_ZERO_ERROR});
        for (uint64_t at = span.start + 1; at < span.end; at += 2)
            if (each ? (trial->text.data[at] & 0xFC) != 0xD8 : at == span.start + 1)
                buf_add(out, wide, (size_t)length * sizeof *wide);
        return;
    }
    for (uint64_t at = span.start; at < span.end; at++)
        if (each ? (trial->text.data[at] & 0xC0) != 0x80 : at == span.start)
            buf_add(out, with.data, with.length);
}

size_t model_replace(const struct trial *trial, const struct matches *matches, size_t length, struct buf *out) {
    struct matches sorted = {0};
    for (size_t i = 0; i < matches->count; i++)
        matches_add_formed(&sorted, matches->items[i]);
    if (sorted.count)
        qsort(sorted.items, sorted.count, sizeof *sorted.items, by_longest);
    size_t done = 0, spans = 0;
    for (size_t i = 0; i < sorted.count && sorted.items[i].start < length; spans++) {
        struct match span = sorted.items[i];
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

/* ---- Streams ---- */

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
    bool unicode = acm_list_case(trial->list) == ACM_CASE_UNICODE || model_normalises(&trial->rules);
    int reach = model_edge_reach(trial);
    bool merges = replacing && trial->mode == ACM_MODE_ALL;
    size_t whole = unicode || reach || trial->units != ACM_UNITS_BYTES ? unfinished_start(seen) : length;
    seen.length = unicode ? whole : length;
    /* A character that is cut short by an unfinished one may wait with it. */
    struct slice begun = {seen.data, unicode ? unfinished_start(seen) : length};
    struct letters letters = read_as(trial, false, begun);
    begun.length = letters.closed;
    while (letters.count && letters.items[letters.count - 1].end > letters.closed)
        letters.count--;
    /* So may one that only dropped or unsettled text has cut short. */
    if (model_normalises(&trial->rules) && letters.count && letters.items[letters.count - 1].code < 0)
        begun.length = unfinished_start((struct slice){begun.data, letters.items[letters.count - 1].end});
    seen.length = model_normalises(&trial->rules) ? letters.closed : seen.length;
    free(letters.items);
    size_t open = first_start(find(trial, true, begun, BEGINS), MIN(whole, begun.length));
    open = first_start(find(trial, false, begun, BEGINS), open);

    /* Matches that await a verdict, and for replacing, all that would merge with them. */
    bool allows = acm_list_allowed(trial->list, 0, NULL) != NULL;
    struct matches found = find(trial, true, seen, OCCURS);
    size_t least = open;
    for (size_t before = SIZE_MAX; least < before;) {
        before = least;
        for (size_t i = 0; i < found.count; i++) {
            struct match m = found.items[i];
            if (model_edge_may_wait(&trial->rules, (struct slice){seen.data, whole}, m.end, reach) ||
                (allows && m.end > open) || (merges && m.end > least) || (replacing && m.end > whole))
                least = MIN(least, m.start);
        }
    }
    free(found.items);
    return least;
}
