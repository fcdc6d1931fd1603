/* Reads a CSV file by the option `columns`. */
#ifndef CONFIG_CSV_COLUMNS_H
#define CONFIG_CSV_COLUMNS_H

#include "config/csv_reader.h"

/* Finds the row that has every column that is given by name, under one of these separators, and leaves the reader
 * after it. `line` is that of the start of `text`. `*width` gets the number of the row's cells. */
bool csv_find_columns(struct csv_reader *s, struct slice text, size_t line, const char *separators, size_t *width);
/* Adds the patterns of the remaining rows. `width` is the header's, or 0 if there is none. */
bool csv_read_columns(struct csv_reader *s, size_t width);

/* Says that there is no header with this column, and lists the likeliest header. Always false. */
bool csv_fail_for_column(struct csv_reader *s, struct slice text, size_t line, const char *separators,
                         const char *name);
/* Whether the current row, with this for its pattern, looks like a header. */
bool csv_looks_like_header(const struct csv_reader *s, struct slice pattern);

#endif
