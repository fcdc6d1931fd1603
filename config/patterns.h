/* Reads a pattern file in any format. */
#ifndef CONFIG_PATTERNS_H
#define CONFIG_PATTERNS_H

#include "config/definition.h"
#include "config/pattern_file.h"

/* Adds the patterns in `contents`, which it alters. A failure gives the file's name and the line. */
bool patterns_read(struct definition *definition, const struct pattern_file *file, struct buf *contents,
                   struct error *error);

/* These add a request's `patterns`, and its `allow`. A failure names the item. */
bool patterns_read_field(struct definition *definition, const struct fields *fields, struct error *error);
bool patterns_read_allow(struct definition *definition, const struct fields *fields, struct error *error);

#endif
