/* Helpers around jansson. The json_ prefix is jansson's own, so these names avoid it. */
#ifndef BASE_JSON_H
#define BASE_JSON_H

#include <jansson.h>

#include "base/buf.h"
#include "base/error.h"

/* Call once, before any other use of jansson and before threads start. */
void init_json(void);

/* Parses one value of any type, refusing repeated keys. With `prefix`, more may follow it, and `syntax->position` is
 * where it ends. On failure `error` is BAD_JSON with jansson's reason and no location, or INTERNAL.
 * Numbers that are too big for jansson are taken only inside a member named "data": see base/big_numbers.h. */
json_t *parse_json(struct slice text, bool prefix, json_error_t *syntax, struct error *error);

/* The same for the whole text of a pattern's `data`. */
json_t *parse_json_data(struct slice text, struct error *error);

/* Each appends a value as compact JSON. The second sorts keys by their bytes, so that equal values get one text. */
void write_json(struct buf *to, const json_t *value);
void write_canonical_json(struct buf *to, const json_t *value);

/* "a string", "a list" and so on. */
const char *describe_json(const json_t *value);

static inline struct slice slice_of_json(const json_t *value) {
    return (struct slice){json_string_value(value), json_string_length(value)};
}

#endif
