/* Writes the text with its matches replaced. Overlapping matches merge into one span, which can grow without end, so
 * the text under a span that has begun is counted and let go. */
#include "lib/scan.h"

enum { BATCH = 256 };

struct output {
    char *text;
    size_t length, capacity;
};

/* Matches come by end, so a new one can only swallow the last spans. */
static bool merge(struct spans *spans, acm_match match) {
    struct span span = {match.start, match.end, match.index + 1};
    for (; spans->count > spans->first && spans->items[spans->count - 1].end > span.start; spans->count--) {
        const struct span *last = &spans->items[spans->count - 1];
        if (last->start < span.start)
            span = (struct span){last->start, span.end, last->ref};
    }
    return spans_push(spans, span);
}

/* Each of these returns false if the output fills first. */
static bool write_text(acm_scan *scan, struct output *out, uint64_t to) {
    struct replacing *r = &scan->replacing;
    size_t length = to > r->done ? MIN(to - r->done, out->capacity - out->length) : 0;
    window_copy(&scan->window, r->done, r->done + length, (uint8_t *)out->text + out->length);
    out->length += length;
    r->done += length;
    return r->done >= to;
}

static bool write_fill(struct replacing *r, struct output *out) {
    while (r->repeats && r->fill.length) {
        size_t room = out->capacity - out->length;
        if (!room)
            return false;
        if (r->fill.length == 1) {
            size_t count = MIN(r->repeats, room);
            memset(out->text + out->length, r->fill.data[0], count);
            out->length += count;
            r->repeats -= count;
            continue;
        }
        size_t length = MIN(r->fill.length - r->filled, room);
        memcpy(out->text + out->length, r->fill.data + r->filled, length);
        out->length += length;
        r->filled = r->filled + length < r->fill.length ? r->filled + length : 0;
        r->repeats -= !r->filled;
    }
    return true;
}

static void pass_over(acm_scan *scan, uint64_t to) {
    struct replacing *r = &scan->replacing;
    r->characters += window_count(&scan->window, &scan->set->kernels, r->done, to, false);
    r->done = to;
}

static void close_span(acm_scan *scan, struct span span) {
    struct replacing *r = &scan->replacing;
    bool per_character = scan->options.per_character;
    pass_over(scan, span.end);
    r->fill = buf_slice(&scan->options.with);
    if (!scan->options.has_with) {
        r->fill.data = acm_list_replacement(scan->set->list, span.ref - 1, &r->fill.length);
        per_character = !r->fill.data;
        if (per_character)
            r->fill = slice_of("*");
    }
    r->repeats = per_character ? r->characters : 1;
    r->characters = 0;
    r->open = false;
    r->spans.first++;
    scan->at.total++;
}

/* Writes all that no match still to come can touch. */
static bool write_settled(acm_scan *scan, struct output *out) {
    struct replacing *r = &scan->replacing;
    uint64_t bound = scan->at.bound;
    while (write_fill(r, out)) {
        if (r->spans.first == r->spans.count || r->spans.items[r->spans.first].start >= bound)
            return write_text(scan, out, bound);
        struct span span = r->spans.items[r->spans.first];
        if (!write_text(scan, out, span.start))
            return false;
        if (span.end <= bound) {
            close_span(scan, span);
            continue;
        }
        if (!r->open)
            r->open_units = scan_units(scan, &scan->window.starts, span.start);
        r->open = true;
        pass_over(scan, bound);
        return true;
    }
    return false;
}

static acm_status replace(acm_scan *scan, struct output *out) {
    for (size_t effort = 0; effort < SCAN_SLICE;) {
        acm_match matches[BATCH];
        size_t count;
        acm_status status = select_matches(scan, matches, BATCH, &count, &effort);
        effort += count;
        for (size_t i = 0; i < count; i++)
            if (!merge(&scan->replacing.spans, matches[i]))
                return ACM_NO_MEMORY;
        if (status == ACM_MORE)
            continue;
        if (status != ACM_OK)
            return status;
        if (!write_settled(scan, out))
            return ACM_MORE;
        scan_units(scan, &scan->window.starts, scan->at.bound);
        status = scan_next_block(scan, &effort);
        if (status != ACM_MORE)
            return status;
    }
    return ACM_MORE;
}

acm_status acm_scan_replace(acm_scan *scan, char *text, size_t capacity, size_t *written) {
    struct output out = {.capacity = capacity};
    out.text = text;
    acm_status status = scan_enter(scan, FOR_REPLACE, capacity);
    if (status == ACM_OK)
        status = scan_leave(scan, replace(scan, &out));
    *written = out.length;
    return status;
}
