/* Output for people: tables, errors and the progress bar. Whatever came from a user or the daemon is made printable. */
#ifndef CLIENT_OUTPUT_H
#define CLIENT_OUTPUT_H

#include "base/json.h"
#include "options/field.h"

enum { MAX_COLUMNS = 8 + FIELDS }; /* `sets` can have one for each set option */

/* `headings` has a tab between the columns; one that starts with `>` is aligned right. Start from {.headings = ...}. */
struct table {
    const char *headings;
    struct buf cells; /* a tab after each */
};

void table_text(struct table *table, struct slice text);
/* A string, a number, a flag or a list of strings; `-` for none. */
void table_value(struct table *table, const json_t *value);
void table_size(struct table *table, double bytes);
/* Prints it and frees it. */
void table_print(struct table *table);

/* The `pattern` or `pattern_base64` of an object. */
void add_pattern(struct buf *to, const json_t *item);
void print_json(const json_t *value);
void print_error(const struct error *error);

/* It shows only once the work has taken a while. */
struct progress {
    const char *name;
    uint64_t total, next_draw;
    bool visible;
};

/* A total of 0 hides it. */
struct progress progress_start(const char *name, uint64_t total);
void progress_draw(struct progress *progress, uint64_t done);
void progress_clear(struct progress *progress);

#endif
