/* Turns the matches in one file into output, in the chosen style. */
#ifndef CLIENT_REPORT_H
#define CLIENT_REPORT_H

#include "client/known_patterns.h"
#include "client/line_printer.h"
#include "client/locator.h"

/* A match that waits for the rest of its line. */
struct waiting_match {
    uint64_t start, end;
    const struct buf *notes;
    size_t json_length; /* of its record in `waiting_json` */
};

struct report {
    const struct style *style;
    struct slice name; /* printable */
    struct buf out;
    bool found;
    struct held_text text; /* the caller adds to it, if report_needs_text */
    struct locator locator;
    struct line_printer printer;
    struct waiting_match *waiting;
    size_t waiting_count, waiting_capacity;
    struct buf waiting_json;
};

static inline bool report_needs_text(const struct style *style) {
    return style->listing == LIST_MATCHES || style->listing == LIST_LINES;
}

/* The name must outlast the report, which must not move. */
void report_start(struct report *report, const struct style *style, struct slice name);
void report_match(struct report *report, const struct item *match, const struct known_pattern *pattern);
/* Every match that starts before `settled` has been given. */
void report_settle(struct report *report, uint64_t settled);
/* `whole` is false if the file could not be read to its end. */
void report_finish(struct report *report, bool whole);
void report_free(struct report *report);

/* It needs more of the text, even if no more matches will come. */
static inline bool report_is_busy(const struct report *report) {
    return report->waiting_count || line_printer_is_busy(&report->printer);
}

#endif
