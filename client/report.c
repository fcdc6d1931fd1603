#include "client/report.h"

#include <stdlib.h>

#include "base/utf8.h"
#include "proto/reply.h"

void report_start(struct report *r, const struct style *style, struct slice name) {
    *r = (struct report){.style = style, .name = name, .printer = {.style = style, .name = name, .out = &r->out}};
}

/* ---- A match at a time ---- */

/* Leaves the object open. */
static void add_record(struct report *r, struct buf *out, const struct item *match) {
    struct position position = locate(&r->locator, &r->text, match->start);
    buf_add(out, match->json.data, match->json.length - 1);
    member_string(out, "file", r->name);
    member_number(out, "line", position.line + 1);
    member_number(out, "column", position.column + 1);
}

static void print_position(struct report *r, const struct item *match, const struct known_pattern *pattern) {
    struct position position = locate(&r->locator, &r->text, match->start);
    add_file_name(&r->out, r->style, r->name);
    buf_char(&r->out, ':');
    add_color(&r->out, r->style, COLOR_NUMBER);
    write_number(&r->out, position.line + 1);
    buf_char(&r->out, ':');
    write_number(&r->out, position.column + 1);
    add_color(&r->out, r->style, COLOR_OFF);
    buf_text(&r->out, ": ");
    add_color(&r->out, r->style, COLOR_MATCH);
    buf_add(&r->out, pattern->text.data, pattern->text.length);
    add_color(&r->out, r->style, COLOR_OFF);
    buf_add(&r->out, pattern->notes.data, pattern->notes.length);
    buf_char(&r->out, '\n');
}

static void add_waiting(struct report *r, const struct item *match, const struct known_pattern *pattern) {
    size_t before = r->waiting_json.length;
    uint64_t end = MIN(MAX(match->end, r->text.needed), held_end(&r->text)),
             start = MIN(MAX(match->start, r->text.needed), end);
    if (r->style->json)
        add_record(r, &r->waiting_json, match);
    if (ARRAY_RESERVE(r->waiting, r->waiting_capacity, r->waiting_count + 1) && r->waiting && !r->waiting_json.failed)
        r->waiting[r->waiting_count++] =
            (struct waiting_match){start, end, &pattern->notes, r->waiting_json.length - before};
    else
        r->out.failed = true;
}

void report_match(struct report *r, const struct item *match, const struct known_pattern *pattern) {
    r->found = true;
    if (r->style->listing == LIST_LINES) {
        add_waiting(r, match, pattern);
    } else if (r->style->listing == LIST_MATCHES && r->style->json) {
        add_record(r, &r->out, match);
        reply_close(&r->out);
    } else if (r->style->listing == LIST_MATCHES) {
        print_position(r, match, pattern);
    }
}

/* ---- Lines in JSON ---- */

/* An invalid byte becomes U+FFFD. */
static void write_repaired(struct buf *out, struct slice text) {
    while (text.length) {
        size_t valid = utf8_valid_prefix(text.data, text.length);
        write_escaped(out, (struct slice){text.data, valid});
        buf_text(out, valid < text.length ? "\uFFFD" : "");
        text = slice_from(text, MIN(valid + 1, text.length));
    }
}

/* Ends a record with the line or lines of its match. False if the last of those has not all come. */
static bool print_with_line(struct report *r, const struct waiting_match *match, struct slice record, bool ended) {
    uint64_t last = match->end - (match->end > match->start);
    struct slice before =
        held_between(&r->text, MAX(match->start - MIN(match->start, LONG_STRETCH + 1), r->text.base), match->start);
    struct slice after = held_between(&r->text, last, MIN(last + LONG_STRETCH + 2, held_end(&r->text)));
    const char *line_start = memrchr(before.data, '\n', before.length),
               *line_end = memchr(after.data, '\n', after.length);
    bool cut_before = !line_start && before.length > LONG_STRETCH,
         cut_after = !line_end && after.length > LONG_STRETCH + 1;
    if (!line_end && !cut_after && !ended)
        return false;
    line_start = cut_before ? kept_end(before).data : line_start ? line_start + 1 : before.data;
    if (!line_end)
        line_end = after.data + (cut_after ? 1 + kept_start(slice_from(after, 1)).length : after.length);
    line_end -= !cut_after && line_end > line_start && line_end[-1] == '\r';
    buf_add(&r->out, record.data, record.length);
    buf_text(&r->out, cut_before ? ",\"text\":\"" ELLIPSIS : ",\"text\":\"");
    write_repaired(&r->out, (struct slice){line_start, (size_t)(line_end - line_start)});
    buf_text(&r->out, cut_after ? ELLIPSIS "\"}\n" : "\"}\n");
    return true;
}

/* Returns how many it printed. */
static size_t print_records(struct report *r, bool ended) {
    size_t count = 0, used = 0;
    for (; count < r->waiting_count; used += r->waiting[count++].json_length)
        if (!print_with_line(r, &r->waiting[count],
                             (struct slice){r->waiting_json.data + used, r->waiting[count].json_length}, ended))
            break;
    buf_drop(&r->waiting_json, used);
    return count;
}

/* ---- Lines for people ---- */

static int by_start(const void *left, const void *right) {
    const struct waiting_match *a = left, *b = right;
    return a->start != b->start ? (a->start > b->start) - (a->start < b->start) : (a->end < b->end) - (a->end > b->end);
}

/* Returns how many matches it printed. */
static size_t print_lines(struct report *r, uint64_t settled) {
    size_t count = 0;
    if (r->waiting_count)
        qsort(r->waiting, r->waiting_count, sizeof *r->waiting, by_start);
    for (; count < r->waiting_count && r->waiting[count].start < settled; count++)
        line_printer_match(&r->printer, &r->text, r->waiting[count].start, r->waiting[count].end,
                           r->waiting[count].notes);
    line_printer_pass(&r->printer, &r->text, settled);
    return count;
}

/* ---- The file ---- */

static void settle(struct report *r, uint64_t settled, bool ended) {
    settled = MIN(MAX(settled, r->text.needed), held_end(&r->text));
    if (!ended && (r->style->listing == LIST_MATCHES || r->style->json))
        locator_settle(&r->locator, &r->text, settled);
    if (r->style->listing == LIST_LINES) {
        size_t printed = r->style->json ? print_records(r, ended) : print_lines(r, settled);
        if ((r->waiting_count -= printed))
            memmove(r->waiting, r->waiting + printed, r->waiting_count * sizeof *r->waiting);
        for (size_t i = 0; i < r->waiting_count; i++)
            settled = MIN(settled, r->waiting[i].start);
        settled -= MIN(settled, LONG_STRETCH + 1);
    }
    r->text.needed = MAX(r->text.needed, settled);
}

void report_settle(struct report *r, uint64_t settled) {
    if (report_needs_text(r->style))
        settle(r, settled, false);
}

void report_finish(struct report *r, bool whole) {
    if (r->style->listing == LIST_LINES && (r->found || r->printer.at)) {
        settle(r, held_end(&r->text), true);
        line_printer_finish(&r->printer);
    }
    if (r->style->listing != (r->found ? LIST_FILES_WITH : LIST_FILES_WITHOUT) || (!r->found && !whole))
        return;
    if (r->style->json) {
        buf_text(&r->out, "{\"file\":");
        write_string(&r->out, r->name);
        reply_close(&r->out);
    } else {
        add_file_name(&r->out, r->style, r->name);
        buf_char(&r->out, '\n');
    }
}

void report_free(struct report *r) {
    line_printer_free(&r->printer);
    buf_free(&r->out);
    buf_free(&r->text.bytes);
    buf_free(&r->waiting_json);
    free(r->waiting);
}
