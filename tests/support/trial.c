#include "tests/support/trial.h"

#include <stdio.h>
#include <stdlib.h>

struct run {
    const struct trial *trial;
    const struct matches *expected;
    enum operation operation;
    size_t capacity;
    acm_scan *scan;
    size_t reported;   /* matches so far */
    struct buf output; /* of replace */
};

static const char *take_matches(struct run *r) {
    const char *fault = NULL;
    acm_match *got = malloc(r->capacity * sizeof *got);
    uint8_t *forms = malloc(r->capacity);
    for (acm_status status = ACM_MORE; status == ACM_MORE && !fault;) {
        size_t count;
        status = acm_scan_matches_with_forms(r->scan, got, forms, r->capacity, &count);
        fault = status < 0                                 ? acm_status_text(status)
                : r->reported + count > r->expected->count ? "too many matches"
                                                           : NULL;
        for (size_t i = 0; i < count && !fault; i++) {
            struct match want = r->expected->items[r->reported++];
            if (got[i].index != want.index || forms[i] != want.form ||
                got[i].start != model_units(r->trial, want.start) || got[i].end != model_units(r->trial, want.end))
                fault = "a wrong match";
        }
    }
    free(got);
    free(forms);
    return fault;
}

static const char *take_counts(struct run *r) {
    size_t patterns = acm_list_size(r->trial->list), least_index = 0;
    uint64_t *totals = calloc(patterns + 1, sizeof *totals);
    acm_count *got = malloc(r->capacity * sizeof *got);
    const char *fault = NULL;
    for (acm_status status = ACM_MORE; status == ACM_MORE && !fault;) {
        size_t count;
        status = acm_scan_counts(r->scan, got, r->capacity, &count);
        fault = status < 0 ? acm_status_text(status) : NULL;
        for (size_t i = 0; i < count && !fault; least_index = got[i++].index + 1) {
            if (got[i].index < least_index || got[i].index >= patterns || !got[i].count)
                fault = "counts out of order";
            else
                totals[got[i].index] = got[i].count;
        }
    }
    for (; r->reported < MIN(acm_scan_total(r->scan), r->expected->count); r->reported++)
        totals[r->expected->items[r->reported].index]--;
    for (size_t i = 0; i < patterns && !fault; i++)
        fault = totals[i] ? "a wrong count" : NULL;
    free(totals);
    free(got);
    return fault;
}

static const char *take_text(struct run *r) {
    char *got = malloc(r->capacity);
    acm_status status = ACM_MORE;
    while (status == ACM_MORE) {
        size_t count;
        status = acm_scan_replace(r->scan, got, r->capacity, &count);
        buf_add(&r->output, got, count);
    }
    free(got);
    return status < 0 ? acm_status_text(status) : NULL;
}

/* Some offset that counts as `settled` must give exactly the output so far, and lie in no span. */
static const char *check_output(const struct run *r, size_t fed, bool final) {
    for (size_t at = final ? fed : 0; at <= fed; at++) {
        bool inside = model_units(r->trial, at) != acm_scan_settled(r->scan);
        for (size_t i = 0; i < r->expected->count && !inside; i++)
            inside = r->expected->items[i].start < at && at < r->expected->items[i].end;
        if (inside)
            continue;
        struct buf want = {0};
        size_t spans = model_replace(r->trial, r->expected, at, &want);
        bool same = spans == acm_scan_total(r->scan) && slice_equal(buf_slice(&want), buf_slice(&r->output));
        buf_free(&want);
        if (same)
            return NULL;
    }
    return "wrong replaced text";
}

static const char *check_progress(const struct run *r, size_t fed, bool final) {
    const struct trial *trial = r->trial;
    uint64_t settled = acm_scan_settled(r->scan), offset = acm_scan_offset(r->scan);
    if (offset != model_units(trial, fed) || settled > offset)
        return "a wrong offset";
    if (settled < model_units(trial, final ? fed : model_least_settled(trial, fed, r->operation == OPERATION_REPLACE)))
        return "text held back for no reason";
    if (r->operation == OPERATION_REPLACE)
        return check_output(r, fed, final);
    if (acm_scan_total(r->scan) != r->reported)
        return "a wrong total";
    /* A form need not be UTF-8, and waits if it ends in what looks like the start of a character. */
    bool prompt = !trial->rules.forms && trial->mode == ACM_MODE_ALL && !model_edge_reach(trial) &&
                  !model_normalises(&trial->rules) && !acm_list_allowed(trial->list, 0, NULL);
    for (size_t i = r->reported; i < r->expected->count; i++) {
        struct match late = r->expected->items[i];
        if (final || (prompt && late.end <= fed) || model_units(trial, late.start) < settled)
            return "a match not reported in time";
    }
    return NULL;
}

static acm_scan *scan_for(const acm_set *set, const struct trial *trial) {
    acm_scan *scan = acm_scan_new(set);
    if (!scan || acm_scan_option(scan, ACM_OPTION_MODE, trial->mode) ||
        acm_scan_option(scan, ACM_OPTION_START_EDGE, trial->edges[0]) ||
        acm_scan_option(scan, ACM_OPTION_END_EDGE, trial->edges[1]) ||
        acm_scan_option(scan, ACM_OPTION_UNITS, trial->units) ||
        acm_scan_option(scan, ACM_OPTION_LIMIT, trial->limit) ||
        (trial->by_label && acm_scan_labels(scan, trial->labels, trial->label_count)) ||
        (trial->with.data && acm_scan_with(scan, trial->with.data, trial->with.length, trial->per_character)))
        abort();
    return scan;
}

static void show(const char *name, struct slice text) {
    fprintf(stderr, "%s \"", name);
    for (size_t at = 0, size; at < text.length; at += size) {
        UChar32 c = character_at(text, at, &size);
        fprintf(stderr, c < 0 ? "\\x%02X" : c >= ' ' && c < 0x7F ? "%c" : "\\u{%X}", c < 0 ? -1 - c : c);
    }
    fputs("\"\n", stderr);
}

static void explain(const struct run *r, size_t fed, const char *fault) {
    const struct trial *t = r->trial;
    struct slice key;
    fprintf(
        stderr,
        "%s: operation %d, case %d, steps %#x, mode %d, edges %d %d, units %d; fed %zu, settled %zu, reported %zu\n",
        fault, r->operation, acm_list_case(t->list), t->rules.steps, t->mode, t->edges[0], t->edges[1], t->units, fed,
        (size_t)acm_scan_settled(r->scan), r->reported);
    fprintf(stderr, "forms %#x\n", t->rules.forms);
    for (size_t i = 0; i < 2 * t->rules.map_count; i++)
        show(i % 2 ? "  to" : "map", t->rules.map[i / 2][i % 2]);
    for (size_t i = 0; (key.data = acm_list_pattern(t->list, i, &key.length)); i++)
        show(acm_list_trait(t->list, i, ACM_TRAIT_EXACT) ? "exact" : "pattern", key);
    for (size_t i = 0; (key.data = acm_list_allowed(t->list, i, &key.length)); i++)
        show("allow", key);
    show("fed", (struct slice){t->text.data, fed});
    show("rest", slice_from(t->text, fed));
    show("output", buf_slice(&r->output));
}

const char *check_trial(const acm_set *set, const struct trial *trial, const struct matches *expected,
                        enum operation operation, const size_t *cuts, size_t cut_count, size_t capacity) {
    struct run r = {.trial = trial,
                    .expected = expected,
                    .operation = operation,
                    .capacity = capacity,
                    .scan = scan_for(set, trial)};
    const char *fault = NULL;
    for (size_t i = 0, fed = 0; i <= cut_count && !fault; i++) {
        size_t length = (i < cut_count ? cuts[i] : trial->text.length) - fed;
        char *chunk = length ? memcpy(malloc(length), trial->text.data + fed, length) : NULL;
        acm_scan_feed(r.scan, chunk, length, i == cut_count);
        fault = operation == OPERATION_MATCH   ? take_matches(&r)
                : operation == OPERATION_COUNT ? take_counts(&r)
                                               : take_text(&r);
        free(chunk);
        fed += length;
        fault = fault ? fault : check_progress(&r, fed, i == cut_count);
        if (fault && getenv("MATCHD_TEST_EXPLAIN"))
            explain(&r, fed, fault);
        if (fed % 2)
            acm_scan_trim(r.scan);
    }
    acm_scan_free(r.scan);
    buf_free(&r.output);
    return fault;
}
