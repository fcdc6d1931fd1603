/* The flags that come from the rows of options/table.h: their help, and how they are sent to the daemon. */
#ifndef CLIENT_FIELD_FLAGS_H
#define CLIENT_FIELD_FLAGS_H

#include <stdio.h>

#include "client/options.h"

/* A line for each flag. `overrides` is as for field_has_flag. */
void print_field_flags(FILE *to, field_mask fields, bool overrides);
/* Adds to `values` each of these fields that was given. None of them may be a list of strings. */
bool read_field_values(struct fields *values, const struct options *options, field_mask fields, struct error *error);
/* The same for one list of strings, whose items it keeps in `storage`. */
bool read_field_list(struct fields *values, const struct options *options, enum field field, struct buf *storage,
                     struct error *error);
/* Appends `,"name":value` for each of these fields that was given. */
bool add_field_members(struct buf *json, const struct options *options, field_mask fields, struct error *error);
/* Appends `name=value&` for each of these fields that was given. The daemon checks the values. */
void add_field_parameters(struct buf *query, const struct options *options, field_mask fields);

#endif
