#include "lib/scan/replace.h"

#include "base/utf8.h"

enum { BATCH = 256 };

/* Matches come in the order of their ends, so a new one can only swallow the last spans. */
static bool merge(struct replacer *r, struct formed_match span) {
    for (; QUEUE_LENGTH(r->spans) && r->spans.items[r->spans.end - 1].match.end > span.match.start; r->spans.end--) {
        const struct formed_match *last = &r->spans.items[r->spans.end - 1];
        if (last->match.start < span.match.start)
            span = (struct formed_match){{last->match.start, span.match.end, last->match.index}, last->form};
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

/* A byte that is not UTF-8 becomes U+FFFD. */
static bool write_wide_fill(struct replacer *r, struct text_buffer *out) {
    while (r->repeats && r->fill.length) {
        uint32_t c = 0xFFFD;
        uint8_t bytes[4];
        int size = utf8_decode((const uint8_t *)r->fill.data + r->filled, r->fill.length - r->filled, &c);
        for (size_t length = utf16le_encode(c, bytes); r->wide_bytes < length;) {
            if (out->length == out->capacity)
                return false;
            out->text[out->length++] = (char)bytes[r->wide_bytes++];
        }
        r->wide_bytes = 0;
        r->filled = (r->filled + (size_t)MAX(size, 1)) % r->fill.length;
        r->repeats -= !r->filled;
    }
    return true;
}

static bool write_fill(struct replacer *r, struct text_buffer *out) {
    if (UNLIKELY(r->wide))
        return write_wide_fill(r, out);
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

/* The characters of UTF-16LE that end in [from, to), in a span that starts at `start`. */
static uint64_t wide_characters(const struct window *text, input_offset start, input_offset from, input_offset to) {
    uint64_t count = 0;
    for (input_offset at = from + ((from - start) % 2 == 0); at < to; at += 2) {
        uint8_t high;
        window_copy(text, at, at + 1, &high);
        count += (high & 0xFC) != 0xD8;
    }
    return count;
}

static void pass_over(struct replacer *r, const struct source *source, struct formed_match span, input_offset to) {
    r->characters += span.form == ACM_FORM_UTF16 ? wide_characters(&source->text, span.match.start, r->done, to)
                                                 : units_between(source, r->done, to, false);
    r->done = to;
}

static void close_span(struct replacer *r, const struct source *source, struct formed_match span) {
    bool per_character = source->options.per_character;
    pass_over(r, source, span, span.match.end);
    r->wide = span.form == ACM_FORM_UTF16;
    r->fill = buf_slice(&source->options.with);
    if (!source->options.has_with) {
        r->fill.data = acm_list_replacement(source->set->list, span.match.index, &r->fill.length);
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
        if (!QUEUE_LENGTH(r->spans) || r->spans.items[r->spans.first].match.start >= p->bound)
            return write_text(r, &p->source.text, out, p->bound);
        struct formed_match span = r->spans.items[r->spans.first];
        if (!write_text(r, &p->source.text, out, span.match.start))
            return false;
        if (span.match.end <= p->bound) {
            close_span(r, &p->source, span);
            continue;
        }
        if (!r->open)
            r->open_start = units_at_start(&p->units, &p->source, span.match.start);
        r->open = true;
        pass_over(r, &p->source, span, p->bound);
        return true;
    }
    return false;
}

acm_status replace_chunk(struct replacer *r, struct pipeline *p, struct text_buffer *out) {
    for (size_t effort = 0; effort < CALL_EFFORT;) {
        acm_match matches[BATCH];
        uint8_t forms[BATCH];
        struct match_buffer found = {matches, 0, BATCH, p->source.set->list->forms ? forms : NULL};
        acm_status status = pipeline_block_matches(p, &found, &effort);
        effort += found.count;
        for (size_t i = 0; i < found.count; i++)
            if (!merge(r, (struct formed_match){matches[i], found.forms ? forms[i] : ACM_FORM_PLAIN}))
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
