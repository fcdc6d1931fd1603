#include "tests/support/scenario.h"

#include <stdlib.h>

struct tuning path_tuning(size_t path, enum cpu_level cpu) {
    return (struct tuning){.cpu = cpu,
                           .prefilter = (enum prefilter_choice)(path % 5),
                           .dfa_bytes = path / 5 == 0 ? 32 * MIB : 0,
                           .shortest_tail = path / 5 == 2 ? 1 + path % 3 : SIZE_MAX,
                           .block = 4096};
}

/* ---- One job ---- */

struct run {
    const struct job *job;
    const struct matches *expected;
    enum task task;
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
            if (got[i].index != want.index || got[i].start != model_units(r->job, want.start) ||
                got[i].end != model_units(r->job, want.end))
                fault = "a wrong match";
        }
    }
    free(got);
    return fault;
}

static const char *take_counts(struct run *r) {
    size_t patterns = acm_list_size(r->job->list), least_index = 0;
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
        bool inside = model_units(r->job, at) != acm_scan_settled(r->scan);
        for (size_t i = 0; i < r->expected->count && !inside; i++)
            inside = r->expected->items[i].start < at && at < r->expected->items[i].end;
        if (inside)
            continue;
        struct buf want = {0};
        size_t spans = model_replace(r->job, r->expected, at, &want);
        bool same = spans == acm_scan_total(r->scan) && slice_equal(buf_slice(&want), buf_slice(&r->output));
        buf_free(&want);
        if (same)
            return NULL;
    }
    return "wrong replaced text";
}

static const char *check_progress(const struct run *r, size_t fed, bool final) {
    const struct job *job = r->job;
    uint64_t settled = acm_scan_settled(r->scan), offset = acm_scan_offset(r->scan);
    if (offset != model_units(job, fed) || settled > offset)
        return "a wrong offset";
    if (settled < model_units(job, final ? fed : model_least_settled(job, fed, r->task == TASK_REPLACE)))
        return "text held back for no reason";
    if (r->task == TASK_REPLACE)
        return check_output(r, fed, final);
    if (acm_scan_total(r->scan) != r->reported)
        return "a wrong total";
    bool prompt = job->mode == ACM_MODE_ALL && !job->words && !acm_list_allowed(job->list, 0, NULL);
    for (size_t i = r->reported; i < r->expected->count; i++) {
        acm_match late = r->expected->items[i];
        if (final || (prompt && late.end <= fed) || model_units(job, late.start) < settled)
            return "a match not reported in time";
    }
    return NULL;
}

static acm_scan *scan_for(const acm_set *set, const struct job *job) {
    acm_scan *scan = acm_scan_new(set);
    if (!scan || acm_scan_option(scan, ACM_OPTION_MODE, job->mode) ||
        acm_scan_option(scan, ACM_OPTION_WORDS, job->words) || acm_scan_option(scan, ACM_OPTION_UNITS, job->units) ||
        acm_scan_option(scan, ACM_OPTION_LIMIT, job->limit) ||
        (job->by_label && acm_scan_labels(scan, job->labels, job->label_count)) ||
        (job->with.data && acm_scan_with(scan, job->with.data, job->with.length, job->per_character)))
        abort();
    return scan;
}

const char *check_job(const acm_set *set, const struct job *job, const struct matches *expected, enum task task,
                      const size_t *cuts, size_t cut_count, size_t capacity) {
    struct run r = {.job = job, .expected = expected, .task = task, .capacity = capacity, .scan = scan_for(set, job)};
    const char *fault = NULL;
    for (size_t i = 0, fed = 0; i <= cut_count && !fault; i++) {
        size_t length = (i < cut_count ? cuts[i] : job->text.length) - fed;
        char *chunk = length ? memcpy(malloc(length), job->text.data + fed, length) : NULL;
        acm_scan_feed(r.scan, chunk, length, i == cut_count);
        fault = task == TASK_MATCH ? take_matches(&r) : task == TASK_COUNT ? take_counts(&r) : take_text(&r);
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

/* ---- Making jobs up ---- */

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

static void add_letters(struct dice *dice, const struct alphabet *alphabet, size_t count, struct buf *to) {
    while (count--) {
        if (alphabet->any_byte)
            buf_char(to, (char)roll(dice, 256));
        else
            buf_text(to, alphabet->letters[roll(dice, alphabet->count)]);
    }
}

/* Part or all of a pattern that the list has. */
static void add_known(struct dice *dice, const acm_list *list, struct buf *to) {
    struct slice key;
    key.data = acm_list_allowed(list, roll(dice, 12), &key.length);
    if (!key.data)
        key.data = acm_list_pattern(list, roll(dice, acm_list_size(list)), &key.length);
    if (key.data && roll(dice, 4) == 3)
        key = slice_from(key, roll(dice, key.length));
    if (key.data)
        buf_add(to, key.data, roll(dice, 4) == 3 ? roll(dice, key.length) : key.length);
}

static acm_list *make_list(struct dice *dice, const struct alphabet *alphabet, enum scenario_kind kind, bool options) {
    static const char *const labels[] = {NULL, "x", "y"}, *const replacements[] = {NULL, NULL, "", "<é>"};
    acm_list *list = acm_list_new((acm_case)roll(dice, 3));
    bool large = kind == SCENARIO_LARGE, nested = roll(dice, 12) == 11;
    size_t shortest = 1 + roll(dice, large ? 22 : 3), spread = 1 + roll(dice, large ? 14 : 4);
    size_t patterns = roll(dice, large || nested ? 40 : 9),
           phrases = options && roll(dice, 3) == 2 ? 1 + roll(dice, 3) : 0;
    struct buf key = {0};
    for (size_t i = 0; i < patterns + phrases; i++) {
        key.length = 0;
        if (nested)
            add_letters(dice, &(struct alphabet){{alphabet->letters[0]}, 1, false}, 1 + roll(dice, 30), &key);
        else if (roll(dice, 4) == 3 || i >= patterns)
            add_known(dice, list, &key);
        add_letters(dice, alphabet, key.length ? roll(dice, nested ? 1 : 3) : shortest + roll(dice, spread), &key);
        const char *replacement = PICK(dice, replacements);
        if (i >= patterns)
            acm_list_allow(list, key.data, key.length);
        else
            acm_list_add_tagged(list, key.data, key.length, PICK(dice, labels), replacement,
                                slice_of(replacement).length);
    }
    buf_free(&key);
    return list;
}

static void choose_options(struct dice *dice, struct job *job, enum task task) {
    static const char *const withs[] = {NULL, NULL, "", "#", "█"};
    job->mode = (acm_mode)roll(dice, 4);
    job->units = (acm_units)roll(dice, 3);
    job->words = roll(dice, 3) == 2;
    job->limit = task != TASK_REPLACE && roll(dice, 6) == 5 ? 1 + roll(dice, 6) : 0;
    job->by_label = roll(dice, 4) == 3;
    for (size_t i = 0; job->by_label && i < 2; i++)
        if (acm_list_nth_label(job->list, i) && roll(dice, 4))
            job->labels[job->label_count++] = acm_list_nth_label(job->list, i);
    job->with = slice_of(PICK(dice, withs));
    job->per_character = roll(dice, 2);
}

static const char *check_cuts(struct dice *dice, const acm_set *set, const struct job *job, enum task task,
                              enum scenario_kind kind) {
    static const size_t capacities[] = {1000, 1, 2, 7};
    struct matches expected = model_matches(job);
    size_t length = job->text.length, capacity = PICK(dice, capacities), cuts[12], count = 0;
    const char *fault = check_job(set, job, &expected, task, NULL, 0, capacity);
    for (size_t cut = 0; kind == SCENARIO_PLAIN && cut <= length && !fault; cut++)
        fault = check_job(set, job, &expected, task, &cut, 1, capacity);
    size_t step = 2 + roll(dice, length), most = kind == SCENARIO_LARGE ? 3 : COUNT_OF(cuts);
    for (size_t at = roll(dice, length + 1); at <= length && count < most; at += roll(dice, roll(dice, 2) ? step : 3))
        cuts[count++] = at;
    fault = fault ? fault : check_job(set, job, &expected, task, cuts, count, capacity);
    free(expected.items);
    return fault;
}

const char *check_scenario(struct dice *dice, enum scenario_kind kind, struct tuning tuning) {
    static const size_t blocks[] = {4096, 4096, 500, 230, 50, 8};
    bool large = kind == SCENARIO_LARGE, options = kind == SCENARIO_OPTIONS || (large && roll(dice, 3) == 2);
    struct alphabet alphabet = {.count = 1 + roll(dice, large ? 16 : 7), .any_byte = large && roll(dice, 8) == 7};
    size_t first = roll(dice, COUNT_OF(pieces));
    for (size_t i = 0; i < alphabet.count; i++)
        alphabet.letters[i] = roll(dice, 4) == 3 ? PICK(dice, pieces) : pieces[(first + i) % COUNT_OF(pieces)];
    tuning.block = PICK(dice, blocks);
    acm_set *set;
    if (set_compile(make_list(dice, &alphabet, kind, options), tuning, &set) != ACM_OK)
        return "the set did not compile";

    struct job job = {.list = acm_set_list(set)};
    struct buf text = {0};
    size_t length = roll(dice, large ? 1200 : 70), gap = 1 + roll(dice, large ? 100 : 4);
    while (text.length < length) {
        add_known(dice, job.list, &text);
        add_letters(dice, &alphabet, roll(dice, 3) ? roll(dice, gap) : 1, &text);
        if (roll(dice, 16) == 15)
            buf_text(&text, PICK(dice, pieces));
        if (options && roll(dice, 64) == 63) /* a run about as long as a word edge passes over */
            add_letters(dice, &(struct alphabet){{"\xC2\xAD", "\xF3\xA0\x84\x80"}, 2, false}, 29 + roll(dice, 4),
                        &text);
    }
    job.text = buf_slice(&text);
    enum task task = (enum task)roll(dice, options ? TASKS : TASK_REPLACE);
    if (options)
        choose_options(dice, &job, task);
    const char *fault = check_cuts(dice, set, &job, task, kind);
    buf_free(&text);
    acm_set_free(set);
    return fault;
}
