/* The items of a pattern file in the format json or jsonl. */
#ifndef CONFIG_JSON_ITEMS_H
#define CONFIG_JSON_ITEMS_H

#include "config/pattern_file.h"

/* Adds the patterns of an item, which it may alter. */
bool read_json_item(struct reading *reading, json_t *item);
/* Follows the last item: fails if no item had one of the `columns`. */
bool check_json_columns(struct reading *reading);

#endif
