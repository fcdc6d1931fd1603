/* CSV and TSV as spreadsheets save them: finds the separator and the header, and refuses to guess between two. */
#ifndef CONFIG_CSV_DIALECT_H
#define CONFIG_CSV_DIALECT_H

#include "config/pattern_file.h"

/* Adds a pattern for each row. It alters `text`. */
bool read_csv(struct reading *reading, struct slice text);

#endif
