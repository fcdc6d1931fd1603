/* Reads the rows and cells of CSV, given its separator. */
#ifndef CONFIG_SHEET_H
#define CONFIG_SHEET_H

#include "config/patterns.h"

struct cell {
    struct slice text; /* within its quotes, if it has any; a quote in it is still doubled */
    bool quoted;
};

struct sheet {
    struct reading *reading;
    struct slice rest;
    char separator;
    size_t next_line;
    struct cell *cells; /* of the current row */
    size_t count, capacity;
    size_t filled, width; /* cells that are not blank; and the count up to the last of them */
    const char *fault;    /* why the row could not be read */
    bool no_memory;
};

void sheet_restart(struct sheet *s, struct slice text, size_t line, char separator);
/* Reads the next row that is neither blank nor a comment. False at the end, or on a fault. */
bool sheet_next(struct sheet *s);
/* A cell of the row, trimmed; empty if the row has none there. */
struct slice sheet_text(const struct sheet *s, size_t place);
/* The cell with its doubled quotes undone in place, which can be done only once; no data if it is blank. */
struct slice sheet_take(struct sheet *s, size_t place, bool keep_spaces);

#endif
