/* The set option `map`. */
#ifndef CONFIG_CHAR_MAP_H
#define CONFIG_CHAR_MAP_H

#include "base/error.h"
#include "lib/acmatch.h"

/* Gives an empty list the entries of a map, which is a JSON object's text, and appends to `sorted` the text that all
 * equal maps have. An error names the key. */
bool char_map_read(acm_list *list, struct slice text, struct buf *sorted, struct error *error);

#endif
