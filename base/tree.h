/* JSON as a tree, from jansson. */
#ifndef BASE_TREE_H
#define BASE_TREE_H

#include <jansson.h>

#include "base/problem.h"

/* Call once, before any other use of jansson and before threads start. */
void tree_init(void);

/* Parses one value of any type, refusing repeated keys. With `prefix`, more may follow it, and `error->position` is
 * where it ends. On failure `problem` is BAD_JSON with jansson's reason and no place, or INTERNAL. */
json_t *tree_parse(struct slice text, bool prefix, json_error_t *error, struct problem *problem);

/* "a string", "a list" and so on. */
const char *tree_type(const json_t *value);

static inline struct slice tree_string(const json_t *value) {
    return (struct slice){json_string_value(value), json_string_length(value)};
}

#endif
