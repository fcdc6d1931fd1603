#include "client/line_printer.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/utf8.h"
#include "client/locator.h"
#include "proto/reply.h"

/* ---- Stretches ---- */

struct slice kept_start(struct slice text) {
    return (struct slice){text.data, KEPT_BYTES - utf8_unfinished(text.data, KEPT_BYTES)};
}

struct slice kept_end(struct slice text) {
    text = slice_from(text, text.length - KEPT_BYTES);
    for (int i = 0; i < 3 && utf8_is_continuation((uint8_t)text.data[0]); i++)
        text = slice_from(text, 1);
    return text;
}

static void stretch_add(struct stretch *s, struct slice piece) {
    size_t first = MIN(piece.length, LONG_STRETCH), last = MIN(piece.length - first, LONG_STRETCH);
    buf_add(&s->text, piece.data, first);
    buf_add(&s->text, piece.data + piece.length - last, last);
    if (s->text.length <= LONG_STRETCH)
        return;
    /* One byte more, since a CR at the very end is not shown. */
    memmove(s->text.data + KEPT_BYTES, s->text.data + s->text.length - KEPT_BYTES - 1, KEPT_BYTES + 1);
    s->text.length = 2 * KEPT_BYTES + 1;
    s->cut = true;
}

static void stretch_clear(struct stretch *s) {
    s->text.length = 0;
    s->cut = false;
}

/* Tabs are the only control characters that reach the terminal. */
static void add_text(struct buf *out, struct slice text) {
    while (text.length) {
        size_t plain = 0;
        while (plain < text.length &&
               ((text.data[plain] >= ' ' && text.data[plain] < 0x7F) || text.data[plain] == '\t'))
            plain++;
        size_t end = plain;
        while (end < text.length && (uint8_t)text.data[end] >= 0x80)
            end++;
        end += end == plain && end < text.length;
        buf_add(out, text.data, plain);
        add_printable(out, (struct slice){text.data + plain, end - plain});
        text = slice_from(text, end);
    }
}

/* Of a stretch that was cut, it shows the ends that are asked for. */
static void print_stretch(struct line_printer *p, struct stretch *s, bool start, bool end) {
    struct slice text = buf_slice(&s->text);
    p->out->failed |= s->text.failed;
    if (!s->cut) {
        add_text(p->out,
                 (struct slice){text.data, text.length - (!end && text.length && text.data[text.length - 1] == '\r')});
    } else {
        add_text(p->out, start ? kept_start(text) : slice_of(""));
        buf_text(p->out, ELLIPSIS);
        add_text(p->out, end ? kept_end(text) : slice_of(""));
    }
    stretch_clear(s);
}

/* ---- Lines ---- */

static void print_prefix(struct line_printer *p, uint64_t line, char mark) {
    if (p->style->has_context && (!p->next_line || line != p->next_line))
        buf_text(p->out, GROUP_SEPARATOR);
    add_file_name(p->out, p->style, p->name);
    buf_char(p->out, mark);
    add_color(p->out, p->style, COLOR_NUMBER);
    write_number(p->out, p->next_line = line + 1);
    add_color(p->out, p->style, COLOR_OFF);
    buf_char(p->out, mark);
}

static void print_context(struct line_printer *p, uint64_t line, struct stretch *s) {
    print_prefix(p, line, '-');
    print_stretch(p, s, true, false);
    buf_char(p->out, '\n');
}

static void remember_line(struct line_printer *p) {
    if (!p->earlier && !(p->earlier = calloc(p->style->before, sizeof *p->earlier))) {
        p->out->failed = true;
        return;
    }
    struct stretch *slot = &p->earlier[p->line % p->style->before], oldest = *slot;
    *slot = p->stretch;
    p->stretch = oldest;
    p->earlier_count = MIN(p->earlier_count + 1, p->style->before);
}

static void end_line(struct line_printer *p) {
    if (p->matched) {
        print_stretch(p, &p->stretch, true, false);
        for (size_t i = 0; i < p->note_count; i++)
            buf_add(p->out, p->notes[i]->data, p->notes[i]->length);
        buf_char(p->out, '\n');
        p->after_left = p->style->after;
    } else if (p->after_left) {
        print_context(p, p->line, &p->stretch);
        p->after_left--;
    } else if (p->style->before) {
        remember_line(p);
    }
    stretch_clear(&p->stretch);
    p->matched = false;
    p->note_count = 0;
    p->line++;
}

/* Jumps to the last lines of `text`, which are all that a later match could print. */
static struct slice skip_lines(struct line_printer *p, struct slice text) {
    size_t end = text.length;
    for (uint64_t kept = 0; kept <= p->style->before; kept++) {
        const char *newline = memrchr(text.data, '\n', end);
        if (!newline)
            return text;
        end = (size_t)(newline - text.data);
    }
    p->line += count_lines((struct slice){text.data, end + 1});
    p->earlier_count = 0;
    stretch_clear(&p->stretch);
    return slice_from(text, end + 1);
}

void line_printer_pass(struct line_printer *p, const struct held_text *text, uint64_t to) {
    if (to <= p->at)
        return;
    struct slice rest = held_between(text, p->at, to);
    p->at = to;
    for (bool skipped = false; rest.data && rest.length;) {
        if (!skipped && !line_printer_is_busy(p)) {
            rest = skip_lines(p, rest);
            skipped = true;
        }
        stretch_add(&p->stretch, slice_split(&rest, '\n'));
        if (rest.data)
            end_line(p);
    }
}

static void add_notes(struct line_printer *p, const struct buf *notes) {
    for (size_t i = 0; i < p->note_count; i++)
        if (slice_equal(buf_slice(p->notes[i]), buf_slice(notes)))
            return;
    if (notes->length && p->note_count < MAX_NOTES)
        p->notes[p->note_count++] = notes;
}

/* The part of a match that is on the current line. */
static void print_match(struct line_printer *p, struct slice part, const struct buf *notes) {
    for (; p->earlier_count; p->earlier_count--) {
        uint64_t line = p->line - p->earlier_count;
        print_context(p, line, &p->earlier[line % p->style->before]);
    }
    if (!p->matched)
        print_prefix(p, p->line, ':');
    print_stretch(p, &p->stretch, p->matched, true);
    p->matched = true;
    add_color(p->out, p->style, part.length ? COLOR_MATCH : "");
    add_text(p->out, part);
    add_color(p->out, p->style, part.length ? COLOR_OFF : "");
    add_notes(p, notes);
}

void line_printer_match(struct line_printer *p, const struct held_text *text, uint64_t start, uint64_t end,
                        const struct buf *notes) {
    line_printer_pass(p, text, start);
    if (end <= p->at) { /* it lies inside one before it */
        if (p->matched)
            add_notes(p, notes);
        return;
    }
    for (struct slice rest = held_between(text, p->at, end); rest.data && rest.length;) {
        struct slice part = slice_split(&rest, '\n');
        part.length -= rest.data && part.length && part.data[part.length - 1] == '\r';
        print_match(p, part, notes);
        if (rest.data)
            end_line(p);
    }
    p->at = end;
}

void line_printer_finish(struct line_printer *p) {
    if (p->matched || p->stretch.text.length)
        end_line(p);
}

void line_printer_free(struct line_printer *p) {
    for (uint64_t i = 0; p->earlier && i < p->style->before; i++)
        buf_free(&p->earlier[i].text);
    free(p->earlier);
    buf_free(&p->stretch.text);
}
