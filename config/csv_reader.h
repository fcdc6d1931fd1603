/* Reads the rows and cells of CSV, given its separator. */
#ifndef CONFIG_CSV_READER_H
#define CONFIG_CSV_READER_H

#include "config/pattern_file.h"

enum { CSV_TITLE_ROWS = 20 }; /* how far down a header may be */

struct cell {
    struct slice text; /* within its quotes, if it has any; a quote in it is still doubled */
    bool quoted;
};

struct csv_reader {
    struct reading *reading;
    struct slice rest;
    char separator;
    size_t next_line;
    struct cell *cells; /* of the current row */
    size_t count, capacity;
    size_t filled;     /* cells that are not blank */
    size_t width;      /* cells up to the last that is not blank */
    const char *fault; /* why the row could not be read */
    bool no_memory;
    bool reads_comments;      /* as rows */
    bool allows_stray_quotes; /* between tabs, a cell that is not properly quoted is taken as it is */
};

void csv_restart(struct csv_reader *s, struct slice text, size_t line, char separator);
/* Reads the next row that is neither blank nor a comment. False at the end, or on a fault. */
bool csv_next(struct csv_reader *s);
/* A cell of the row, trimmed; empty if the row has none there. */
struct slice csv_text(const struct csv_reader *s, size_t index);
/* The cell with its doubled quotes undone in place; no data if it is blank. */
struct slice csv_take(struct csv_reader *s, size_t index, bool keep_spaces);

#endif
