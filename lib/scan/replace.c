#include "lib/scan/replace.h"

enum { BATCH = 256 };

/* Matches come in the order of their ends, so a new one can only swallow the last spans. */
static bool merge(struct replacer *r, acm_match span) {
    for (; QUEUE_LENGTH(r->spans) && r->spans.items[r->spans.end - 1].end > span.start; r->spans.end--) {
        const acm_match *last = &r->spans.items[r->spans.end - 1];
        if (last->start < span.start)
            span = (acm_match){last->start, span.end, last->index};
    }
    if (!QUEUE_RESERVE(r->spans, 1))
        return false;
    r->spans.items[r->spans.end++] = span;
    return true;
}

/* This and write_fill return false if the output fills first. */
static bool write_text(struct replacer *r, const struct window *text, struct text_buffer *out, input_offset to) {
    size_t length = to > r->done ? MIN(to - r->done, out->capacity - out->length) : 0;
    window_copy(text, r->done, r->done + length, (uint8_t *)out->text + out->length);
    out->length += length;
    r->done += length;
    return r->done >= to;
}

static bool write_fill(struct replacer *r, struct text_buffer *out) {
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

static void pass_over(struct replacer *r, const struct source *source, input_offset to) {
    r->characters += units_between(source, r->done, to, false);
    r->done = to;
}

static void close_span(struct replacer *r, const struct source *source, acm_match span) {
    bool per_character = source->options.per_character;
    pass_over(r, source, span.end);
    r->fill = buf_slice(&source->options.with);
    if (!source->options.has_with) {
        r->fill.data = acm_list_replacement(source->set->list, span.index, &r->fill.length);
        per_character = !r->fill.data;
        if (per_character)
            r->fill = slice_of("*");
    }
    r->repeats = per_character ? r->characters : 1;
    r->characters = 0;
    r->open = false;
    r->spans.first++;
    r->total++;
}

/* Writes all that no match still to come can touch. */
static bool write_settled(struct replacer *r, struct pipeline *p, struct text_buffer *out) {
    while (write_fill(r, out)) {
        if (!QUEUE_LENGTH(r->spans) || r->spans.items[r->spans.first].start >= p->bound)
            return write_text(r, &p->source.text, out, p->bound);
        acm_match span = r->spans.items[r->spans.first];
        if (!write_text(r, &p->source.text, out, span.start))
            return false;
        if (span.end <= p->bound) {
            close_span(r, &p->source, span);
            continue;
        }
        if (!r->open)
            r->open_start = units_at_start(&p->units, &p->source, span.start);
        r->open = true;
        pass_over(r, &p->source, p->bound);
        return true;
    }
    return false;
}

acm_status replace_chunk(struct replacer *r, struct pipeline *p, struct text_buffer *out) {
    for (size_t effort = 0; effort < CALL_EFFORT;) {
        acm_match matches[BATCH];
        struct match_buffer found = {matches, 0, BATCH};
        acm_status status = pipeline_block_matches(p, &found, &effort);
        effort += found.count;
        for (size_t i = 0; i < found.count; i++)
            if (!merge(r, matches[i]))
                return ACM_NO_MEMORY;
        if (status == ACM_MORE)
            continue;
        if (status != ACM_OK)
            return status;
        if (!write_settled(r, p, out))
            return ACM_MORE;
        if ((status = pipeline_next_block(p, &effort)) != ACM_MORE)
            return status;
    }
    return ACM_MORE;
}

void replacer_rewind(struct replacer *r) {
    *r = (struct replacer){.spans = {.items = r->spans.items, .capacity = r->spans.capacity}};
}
