#include "tests/support/scenario.h"

#include <stdlib.h>

struct tuning path_tuning(size_t path, enum cpu_level cpu) {
    return (struct tuning){.cpu = cpu,
                           .gathers = path % 2,
                           .prefilter = (enum prefilter_choice)(path % PREFILTER_CHOICES),
                           .dfa = path / PREFILTER_CHOICES == 0,
                           .shortest_tail = path / PREFILTER_CHOICES == 2 ? 1 + path % 3 : SIZE_MAX,
                           .block = 4096};
}

/* ---- One trial ---- */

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
    for (acm_status status = ACM_MORE; status == ACM_MORE && !fault;) {
        size_t count;
        status = acm_scan_matches(r->scan, got, r->capacity, &count);
        fault = status < 0                                 ? acm_status_text(status)
                : r->reported + count > r->expected->count ? "too many matches"
                                                           : NULL;
        for (size_t i = 0; i < count && !fault; i++) {
            acm_match want = r->expected->items[r->reported++];
            if (got[i].index != want.index || got[i].start != model_units(r->trial, want.start) ||
                got[i].end != model_units(r->trial, want.end))
                fault = "a wrong match";
        }
    }
    free(got);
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
    bool prompt = trial->mode == ACM_MODE_ALL && !trial->words && !acm_list_allowed(trial->list, 0, NULL);
    for (size_t i = r->reported; i < r->expected->count; i++) {
        acm_match late = r->expected->items[i];
        if (final || (prompt && late.end <= fed) || model_units(trial, late.start) < settled)
            return "a match not reported in time";
    }
    return NULL;
}

static acm_scan *scan_for(const acm_set *set, const struct trial *trial) {
    acm_scan *scan = acm_scan_new(set);
    if (!scan || acm_scan_option(scan, ACM_OPTION_MODE, trial->mode) ||
        acm_scan_option(scan, ACM_OPTION_WORDS, trial->words) ||
        acm_scan_option(scan, ACM_OPTION_UNITS, trial->units) ||
        acm_scan_option(scan, ACM_OPTION_LIMIT, trial->limit) ||
        (trial->by_label && acm_scan_labels(scan, trial->labels, trial->label_count)) ||
        (trial->with.data && acm_scan_with(scan, trial->with.data, trial->with.length, trial->per_character)))
        abort();
    return scan;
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
        if (fed % 2)
            acm_scan_trim(r.scan);
    }
    acm_scan_free(r.scan);
    buf_free(&r.output);
    return fault;
}

/* ---- Making trials up ---- */

/* Letters that fold to other lengths, word and non-word characters, unspaced scripts, and broken UTF-8. */
static const char *const pieces[] = {"a",
                                     "b",
                                     "A",
                                     " ",
                                     "k",
                                     "\xE2\x84\xAA",
                                     "K",
                                     "é",
                                     "É",
                                     "-",
                                     "北",
                                     "_",
                                     "\xC8\xBA",
                                     "\xE2\xB1\xA5",
                                     "ſ",
                                     "s",
                                     "Σ",
                                     "ς",
                                     "ß",
                                     "ẞ",
                                     "🚀",
                                     "𐐀",
                                     "𐐨",
                                     "ก",
                                     "\xCC\x81",
                                     "\xC2\xAD",
                                     "\xEF\xB8\x8F",
                                     "ー",
                                     "\xE0\xB8\xB4",
                                     "\xE2\x83\xA3",
                                     "ℹ",
                                     "7",
                                     "\xE5",
                                     "\x8C",
                                     "\xF0\x9F",
                                     "\xFF",
                                     "\xED\xA0\x80",
                                     "c",
                                     "d"};

struct alphabet {
    const char *letters[16];
    size_t count;
    bool any_byte;
};

static void add_letters(struct rng *rng, const struct alphabet *alphabet, size_t count, struct buf *to) {
    while (count--) {
        if (alphabet->any_byte)
            buf_char(to, (char)roll(rng, 256));
        else
            buf_text(to, alphabet->letters[roll(rng, alphabet->count)]);
    }
}

/* Part or all of a pattern that the list has. */
static void add_known(struct rng *rng, const acm_list *list, struct buf *to) {
    struct slice key;
    key.data = acm_list_allowed(list, roll(rng, 12), &key.length);
    if (!key.data)
        key.data = acm_list_pattern(list, roll(rng, acm_list_size(list)), &key.length);
    if (key.data && roll(rng, 4) == 3)
        key = slice_from(key, roll(rng, key.length));
    if (key.data)
        buf_add(to, key.data, roll(rng, 4) == 3 ? roll(rng, key.length) : key.length);
}

static acm_list *make_list(struct rng *rng, const struct alphabet *alphabet, enum scenario_kind kind, bool options) {
    static const char *const labels[] = {NULL, "x", "y"}, *const replacements[] = {NULL, NULL, "", "<é>"};
    acm_list *list = acm_list_new((acm_case)roll(rng, 3));
    bool large = kind == SCENARIO_LARGE, nested = roll(rng, 12) == 11;
    size_t shortest = 1 + roll(rng, large ? 22 : 3), spread = 1 + roll(rng, large ? 14 : 4);
    size_t patterns = roll(rng, large || nested ? 40 : 9),
           phrases = options && roll(rng, 3) == 2 ? 1 + roll(rng, 3) : 0;
    struct buf key = {0};
    for (size_t i = 0; i < patterns + phrases; i++) {
        key.length = 0;
        if (nested)
            add_letters(rng, &(struct alphabet){{alphabet->letters[0]}, 1, false}, 1 + roll(rng, 30), &key);
        else if (roll(rng, 4) == 3 || i >= patterns)
            add_known(rng, list, &key);
        add_letters(rng, alphabet, key.length ? roll(rng, nested ? 1 : 3) : shortest + roll(rng, spread), &key);
        const char *replacement = PICK(rng, replacements);
        if (i >= patterns)
            acm_list_allow(list, key.data, key.length);
        else
            acm_list_add_tagged(list, key.data, key.length, PICK(rng, labels), replacement,
                                slice_of(replacement).length);
    }
    buf_free(&key);
    return list;
}

static void choose_options(struct rng *rng, struct trial *trial, enum operation operation) {
    static const char *const withs[] = {NULL, NULL, "", "#", "█"};
    trial->mode = (acm_mode)roll(rng, 4);
    trial->units = (acm_units)roll(rng, 3);
    trial->words = roll(rng, 3) == 2;
    trial->limit = operation != OPERATION_REPLACE && roll(rng, 6) == 5 ? 1 + roll(rng, 6) : 0;
    trial->by_label = roll(rng, 4) == 3;
    for (size_t i = 0; trial->by_label && i < 2; i++)
        if (acm_list_nth_label(trial->list, i) && roll(rng, 4))
            trial->labels[trial->label_count++] = acm_list_nth_label(trial->list, i);
    trial->with = slice_of(PICK(rng, withs));
    trial->per_character = roll(rng, 2);
}

static const char *check_cuts(struct rng *rng, const acm_set *set, const struct trial *trial, enum operation operation,
                              enum scenario_kind kind) {
    static const size_t capacities[] = {1000, 1, 2, 7};
    struct matches expected = model_matches(trial);
    size_t length = trial->text.length, capacity = PICK(rng, capacities), cuts[12], count = 0;
    const char *fault = check_trial(set, trial, &expected, operation, NULL, 0, capacity);
    for (size_t cut = 0; kind == SCENARIO_PLAIN && cut <= length && !fault; cut++)
        fault = check_trial(set, trial, &expected, operation, &cut, 1, capacity);
    size_t step = 2 + roll(rng, length), most = kind == SCENARIO_LARGE ? 3 : COUNT_OF(cuts);
    for (size_t at = roll(rng, length + 1); at <= length && count < most; at += roll(rng, roll(rng, 2) ? step : 3))
        cuts[count++] = at;
    fault = fault ? fault : check_trial(set, trial, &expected, operation, cuts, count, capacity);
    free(expected.items);
    return fault;
}

const char *check_scenario(struct rng *rng, enum scenario_kind kind, struct tuning tuning) {
    static const size_t blocks[] = {4096, 4096, 500, 230, 50, 8};
    bool large = kind == SCENARIO_LARGE, options = kind == SCENARIO_OPTIONS || (large && roll(rng, 3) == 2);
    struct alphabet alphabet = {.count = 1 + roll(rng, large ? 16 : 7), .any_byte = large && roll(rng, 8) == 7};
    size_t first = roll(rng, COUNT_OF(pieces));
    for (size_t i = 0; i < alphabet.count; i++)
        alphabet.letters[i] = roll(rng, 4) == 3 ? PICK(rng, pieces) : pieces[(first + i) % COUNT_OF(pieces)];
    tuning.block = PICK(rng, blocks);
    acm_set *set;
    if (set_compile(make_list(rng, &alphabet, kind, options), tuning, &set) != ACM_OK)
        return "the set did not compile";

    struct trial trial = {.list = acm_set_list(set)};
    struct buf text = {0};
    size_t length = roll(rng, large ? 1200 : 70), gap = 1 + roll(rng, large ? 100 : 4);
    while (text.length < length) {
        add_known(rng, trial.list, &text);
        add_letters(rng, &alphabet, roll(rng, 3) ? roll(rng, gap) : 1, &text);
        if (roll(rng, 16) == 15)
            buf_text(&text, PICK(rng, pieces));
        if (options && roll(rng, 64) == 63) /* a run about as long as a word edge passes over */
            add_letters(rng, &(struct alphabet){{"\xC2\xAD", "\xF3\xA0\x84\x80"}, 2, false}, 29 + roll(rng, 4), &text);
    }
    trial.text = buf_slice(&text);
    enum operation operation = (enum operation)roll(rng, options ? OPERATIONS : OPERATION_REPLACE);
    if (options)
        choose_options(rng, &trial, operation);
    const char *fault = check_cuts(rng, set, &trial, operation, kind);
    buf_free(&text);
    acm_set_free(set);
    return fault;
}
