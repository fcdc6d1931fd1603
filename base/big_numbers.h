/* jansson refuses an integer past 64 bits and a real past a double, but a pattern's data may hold any number. So such
 * a text is parsed again with those numbers masked, and each then enters the tree as a box: an object whose one key is
 * not UTF-8, so that no JSON text can have it, with the number's digits as a string. */
#ifndef BASE_BIG_NUMBERS_H
#define BASE_BIG_NUMBERS_H

#include <jansson.h>

#include "base/buf.h"

/* Copies `text`, with 0 and spaces for each big number inside a member named "data", or anywhere if `is_data`. With
 * `prefix`, the copy ends with the first list or object. */
void big_numbers_mask(struct buf *to, struct slice text, bool prefix, bool is_data);
/* Takes over the tree of the masked copy, and returns that of `text`. NULL if memory runs out. */
json_t *big_numbers_restore(json_t *tree, struct slice text);
/* No data unless `value` is a box. */
struct slice big_number_digits(const json_t *value);

#endif
