#include "lib/scan.h"

#include <stdlib.h>

#include "base/utf8.h"

/* ---- Life cycle and options ---- */

acm_scan *acm_scan_new(const acm_set *set) {
    acm_scan *scan = calloc(1, sizeof *scan);
    if (scan)
        acm_scan_reset(scan, set);
    return scan;
}

static void drop_tallies(acm_scan *scan) {
    free(scan->tallies.slots);
    scan->tallies = (struct tallies){0};
}

void acm_scan_rewind(acm_scan *scan) {
    if (scan->at.purpose == FOR_COUNTS)
        drop_tallies(scan);
    if (scan->at.purpose == FOR_REPLACE) {
        struct spans spans = {.items = scan->replacing.spans.items, .capacity = scan->replacing.spans.capacity};
        scan->replacing = (struct replacing){.spans = spans};
    }
    scan->at = (struct progress){0};
    scan->window = (struct window){.kept = {.data = scan->window.kept.data, .capacity = scan->window.kept.capacity}};
    scan->work.count = 0;
    scan->fold.count = scan->fold.ahead = 0;
    scan->fold.copy.failed = false;
    struct selection *s = &scan->selection;
    s->first = s->count = s->picks.first = s->picks.count = s->resume = s->pushed = s->indexed = s->waiting.count = 0;
}

void acm_scan_reset(acm_scan *scan, const acm_set *set) {
    if (scan->options.labels || scan->options.with.data) {
        free(scan->options.labels);
        buf_free(&scan->options.with);
    }
    scan->options = (struct options){.limit = UINT64_MAX};
    scan->set = set;
    acm_scan_rewind(scan);
}

void acm_scan_free(acm_scan *scan) {
    if (!scan)
        return;
    acm_scan_reset(scan, NULL);
    acm_scan_trim(scan);
    free(scan);
}

static bool has_begun(const acm_scan *scan) {
    return scan->at.feeding || scan->at.purpose != FOR_NOTHING_YET;
}

acm_status acm_scan_option(acm_scan *scan, acm_option option, uint64_t value) {
    if (has_begun(scan))
        return ACM_MISUSE;
    if (option == ACM_OPTION_MODE && value <= ACM_MODE_EARLIEST)
        scan->options.mode = (acm_mode)value;
    else if (option == ACM_OPTION_WORDS && value <= 1)
        scan->options.words = value;
    else if (option == ACM_OPTION_UNITS && value <= ACM_UNITS_UTF16)
        scan->options.units = (acm_units)value;
    else if (option == ACM_OPTION_LIMIT)
        scan->options.limit = value ? value : UINT64_MAX;
    else
        return ACM_MISUSE;
    if (scan->options.words && !scan->unicode)
        scan->unicode = unicode_tables();
    return ACM_OK;
}

static size_t label_bytes(const acm_scan *scan) {
    return scan->set->list->labels.strings.count / 8 + 1;
}

acm_status acm_scan_labels(acm_scan *scan, const char *const *labels, size_t count) {
    if (has_begun(scan))
        return ACM_MISUSE;
    uint8_t *wanted = calloc(label_bytes(scan), 1);
    if (!wanted)
        return ACM_NO_MEMORY;
    for (size_t i = 0; i < count; i++) {
        uint32_t number = list_find_label(scan->set->list, labels[i]);
        if (!number) {
            free(wanted);
            return ACM_UNKNOWN_LABEL;
        }
        wanted[number / 8] |= (uint8_t)(1U << number % 8);
    }
    free(scan->options.labels);
    scan->options.labels = wanted;
    return ACM_OK;
}

acm_status acm_scan_with(acm_scan *scan, const void *bytes, size_t length, bool per_character) {
    if (has_begun(scan))
        return ACM_MISUSE;
    struct buf with = {0};
    buf_add(&with, bytes, length);
    if (with.failed)
        return ACM_NO_MEMORY;
    buf_free(&scan->options.with);
    scan->options.with = with;
    scan->options.has_with = true;
    scan->options.per_character = per_character;
    return ACM_OK;
}

/* Shrinks an array to the items in use, if most of it is spare: so the copy is paid for by the items that have gone. */
static void *trimmed(void *items, size_t *first, size_t *count, size_t *capacity, size_t item_size) {
    if (*count == *first) {
        free(items);
        *first = *count = *capacity = 0;
        return NULL;
    }
    if (*capacity <= 4 * (*count - *first) + 8)
        return items;
    *count -= *first;
    memmove(items, (char *)items + *first * item_size, *count * item_size);
    *first = 0;
    void *smaller = realloc(items, *count * item_size);
    if (smaller)
        *capacity = *count;
    return smaller ? smaller : items;
}

static void trim_spans(struct spans *spans) {
    spans->items = trimmed(spans->items, &spans->first, &spans->count, &spans->capacity, sizeof *spans->items);
}

void acm_scan_trim(acm_scan *scan) {
    if (scan->at.feeding)
        return;
    struct selection *s = &scan->selection;
    struct fold *fold = &scan->fold;
    size_t none = 0;
    work_free(&scan->work);
    scan->at.next_event = 0;
    buf_free(&fold->copy);
    if (scan->window.kept.capacity > 4 * scan->window.kept.length + 64 || !scan->window.kept.length)
        buf_shrink(&scan->window.kept, 0);
    fold->shifts = trimmed(fold->shifts, &none, &fold->count, &fold->capacity, sizeof *fold->shifts);
    s->events = trimmed(s->events, &s->first, &s->count, &s->capacity, sizeof *s->events);
    s->waiting.items =
        trimmed(s->waiting.items, &none, &s->waiting.count, &s->waiting.capacity, sizeof *s->waiting.items);
    trim_spans(&s->picks);
    trim_spans(&scan->replacing.spans);
}

size_t acm_scan_memory(const acm_scan *scan) {
    return sizeof *scan + work_memory(&scan->work) + scan->window.kept.capacity + scan->fold.copy.capacity +
           scan->fold.capacity * sizeof(struct shift) + scan->selection.capacity * sizeof(struct pending) +
           (scan->selection.picks.capacity + scan->replacing.spans.capacity) * sizeof(struct span) +
           scan->selection.waiting.capacity * sizeof(struct heap_entry) +
           scan->tallies.capacity * sizeof(struct tally) + scan->options.with.capacity +
           (scan->options.labels ? label_bytes(scan) : 0);
}

uint64_t acm_scan_offset(const acm_scan *scan) {
    return scan->at.offset;
}

uint64_t acm_scan_settled(const acm_scan *scan) {
    return scan->at.settled;
}

uint64_t acm_scan_total(const acm_scan *scan) {
    return scan->at.total;
}

/* ---- Chunks and blocks ---- */

static bool folds(const acm_scan *scan) {
    return scan->set->list->casing == ACM_CASE_UNICODE;
}

static bool minds_characters(const acm_scan *scan) {
    return folds(scan) || scan->options.words || scan->options.units != ACM_UNITS_BYTES;
}

acm_status acm_scan_feed(acm_scan *scan, const void *text, size_t length, bool final) {
    struct progress *at = &scan->at;
    if (at->feeding || at->ended || at->broken)
        return ACM_MISUSE;
    scan->window.chunk = text;
    scan->window.end += length;
    at->feeding = true;
    at->final = final;
    at->whole_end = !final && minds_characters(scan) ? window_whole_end(&scan->window) : scan->window.end;
    return ACM_OK;
}

acm_status scan_enter(acm_scan *scan, enum purpose purpose, size_t capacity) {
    struct progress *at = &scan->at;
    const struct options *options = &scan->options;
    if (!at->feeding || at->broken || !capacity || (purpose == FOR_REPLACE && options->limit != UINT64_MAX))
        return ACM_MISUSE;
    if (at->purpose == FOR_NOTHING_YET) {
        at->purpose = purpose;
        at->selecting = options->mode != ACM_MODE_ALL || options->words || options->labels || scan->set->covers ||
                        purpose == FOR_REPLACE;
    }
    return at->purpose == purpose ? ACM_OK : ACM_MISUSE;
}

/* The next stretch of text, of whole characters if it is to be folded. `spare` takes one that two chunks share. */
static struct slice next_stretch(acm_scan *scan, uint64_t end, uint8_t spare[8]) {
    const struct window *w = &scan->window;
    uint64_t from = scan->at.taken;
    size_t length = MIN(end - from, from < w->start ? 8 : scan->set->block);
    struct slice text = {(const char *)spare, length};
    if (from < w->start)
        window_copy(w, from, from + length, spare);
    else
        text = window_piece(w, from, from + length);
    if (folds(scan) && from + length < end)
        text.length -= utf8_unfinished(text.data, text.length);
    return text;
}

acm_status scan_next_block(acm_scan *scan, size_t *effort) {
    struct progress *at = &scan->at;
    uint64_t end = folds(scan) ? at->whole_end : scan->window.end;
    at->next_event = scan->work.count = 0;
    if (at->taken == end) {
        /* Even an empty last chunk releases what was held back. */
        bool news = at->final && !at->at_end;
        at->at_end = at->final;
        return news ? ACM_MORE : ACM_OK;
    }
    uint8_t spare[8];
    struct slice text = next_stretch(scan, end, spare);
    if (!work_reserve(&scan->work, folds(scan) ? fold_bound(text.length) : text.length))
        return ACM_NO_MEMORY;
    at->taken += text.length;
    at->at_end = at->final && at->taken == end;
    if (folds(scan))
        text = fold_block(&scan->fold, &scan->set->kernels, text, at->searched, scan->work.values);
    if (!text.data)
        return ACM_NO_MEMORY;
    engine_search(scan->set, &at->engine, &scan->work, (const uint8_t *)text.data, text.length, at->at_end);
    at->block_start = at->searched;
    at->searched += text.length;
    *effort += text.length;
    return ACM_MORE;
}

uint64_t scan_frontier(const acm_scan *scan) {
    return scan->at.searched - (scan->at.at_end ? 0 : trie_hold(&scan->set->trie, scan->at.engine.state));
}

uint64_t scan_units(acm_scan *scan, struct unit_cursor *cursor, uint64_t at) {
    acm_units units = scan->options.units;
    return units == ACM_UNITS_BYTES
               ? at
               : window_units(&scan->window, cursor, &scan->set->kernels, at, units == ACM_UNITS_UTF16);
}

void scan_set_bound(acm_scan *scan, uint64_t bound) {
    uint64_t original = MIN(fold_original(&scan->fold, bound), scan->at.whole_end);
    scan->at.bound = MAX(scan->at.bound, original);
    if (scan->fold.count)
        fold_forget(&scan->fold, bound);
}

static acm_status end_chunk(acm_scan *scan) {
    struct progress *at = &scan->at;
    if (at->total == scan->options.limit)
        at->bound = at->whole_end;
    at->offset = scan_units(scan, &scan->window.ends, scan->window.end);
    at->settled = scan_units(scan, &scan->window.starts, at->bound);
    scan->window.chunk_start = scan->window.ends;
    if (scan->replacing.open)
        at->settled = scan->replacing.open_units;
    at->feeding = false;
    at->ended = at->final;
    uint64_t lookbehind = MIN(at->bound, scan->options.words ? EDGE_LOOKBEHIND : 4);
    if (!at->final && (minds_characters(scan) || at->purpose == FOR_REPLACE))
        return window_keep(&scan->window, at->bound - lookbehind) ? ACM_OK : ACM_NO_MEMORY;
    scan->window.start = scan->window.end;
    return ACM_OK;
}

acm_status scan_leave(acm_scan *scan, acm_status status) {
    if (status == ACM_OK)
        status = end_chunk(scan);
    if (status == ACM_NO_MEMORY)
        scan->at.broken = true;
    return status;
}

bool spans_push(struct spans *spans, struct span span) {
    if (spans->first == spans->count) {
        spans->first = spans->count = 0;
    } else if (spans->count == spans->capacity && spans->first > spans->count / 2) {
        spans->count -= spans->first;
        memmove(spans->items, spans->items + spans->first, spans->count * sizeof span);
        spans->first = 0;
    }
    if (!ARRAY_RESERVE(spans->items, spans->capacity, spans->count + 1))
        return false;
    spans->items[spans->count++] = span;
    return true;
}
