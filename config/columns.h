/* The file option `columns`: which cells of a row, or keys of a JSON item, hold a pattern and its keys. */
#ifndef CONFIG_COLUMNS_H
#define CONFIG_COLUMNS_H

#include "base/json.h"
#include "options/field.h"

enum column_role { COLUMN_PATTERN, COLUMN_LABEL, COLUMN_REPLACEMENT, COLUMN_DATA };
enum { MAX_COLUMNS_TAKEN = 64 };

struct column {
    enum column_role role;
    const char *name; /* a header or a key; NULL if the column is given by number */
    size_t index;     /* from 0; for a name, once the header has been found */
    bool was_seen;    /* some row or item has it */
};

/* A zeroed one stands for a file without the option. */
struct columns {
    json_t *option;                       /* owns the names */
    struct column all[MAX_COLUMNS_TAKEN]; /* the pattern's is first */
    size_t count;
    bool has_names;
    bool data_is_object; /* `data` was given as a list */
};

/* Call columns_free whatever the result. */
bool columns_parse(struct columns *columns, const struct fields *options, struct error *error);
void columns_free(struct columns *columns);

/* The name in quotes, or the number. */
struct short_text column_title(const struct column *column);
/* Takes over `value`, and makes it `*data`, or a member of that. False if memory runs out, or `value` is NULL. */
bool columns_add_data(const struct columns *columns, const struct column *column, json_t *value, json_t **data);

static inline enum field column_field(const struct column *column) {
    return column->role == COLUMN_LABEL ? FIELD_LABEL : FIELD_REPLACEMENT;
}

#endif
