/* Prints the lines that have matches, and their neighbours, as grep -Hn does. It passes over the text once, and takes
 * flat memory however long a line is. */
#ifndef CLIENT_LINE_PRINTER_H
#define CLIENT_LINE_PRINTER_H

#include "client/held_text.h"
#include "client/style.h"

#define GROUP_SEPARATOR "--\n" /* before each group of lines, if there is context */

/* Text of one line that has no match. Of a long one it keeps both ends. */
struct stretch {
    struct buf text;
    bool cut;
};

enum { MAX_NOTES = 16 };

/* Set the first three, and zero the rest. */
struct line_printer {
    const struct style *style;
    struct slice name;
    struct buf *out;

    uint64_t at, line;      /* the text before `at` is dealt with; lines count from 0 */
    struct stretch stretch; /* since the line's start or its last match */
    bool matched;           /* the line has a match, and is partly printed */
    const struct buf *notes[MAX_NOTES];
    size_t note_count;
    uint64_t after_left;     /* lines of context still to print */
    uint64_t next_line;      /* the one after the last that was printed; 0 if none was */
    struct stretch *earlier; /* a ring of style->before lines, by their numbers; NULL until it is needed */
    uint64_t earlier_count;  /* how many lines before this one it has */
};

/* Matches come in the order of their starts. `notes` must last until the line ends. */
void line_printer_match(struct line_printer *p, const struct held_text *text, uint64_t start, uint64_t end,
                        const struct buf *notes);
/* No other match starts before `to`. */
void line_printer_pass(struct line_printer *p, const struct held_text *text, uint64_t to);
/* The text has ended. */
void line_printer_finish(struct line_printer *p);
void line_printer_free(struct line_printer *p);

/* It has a line to finish, or context to print. */
static inline bool line_printer_is_busy(const struct line_printer *p) {
    return p->matched || p->after_left;
}

/* The start or the end of a long text, in whole characters. */
struct slice kept_start(struct slice text);
struct slice kept_end(struct slice text);

#endif
