/* The values that JSON spells as a list or an object. */
#ifndef OPTIONS_VALUE_JSON_H
#define OPTIONS_VALUE_JSON_H

#include "base/json.h"
#include "options/field.h"

/* Reads a TYPE_NAMES or a TYPE_PAIR. */
bool value_from_json(enum field field, const json_t *json, struct value *value, struct error *error);
/* Parses the text of a TYPE_OBJECT. NULL, with an error, if it is no object. */
json_t *value_parse_object(enum field field, struct slice text, struct error *error);
/* Appends the one text that all equal objects have: compact, with the keys in byte order. */
void value_write_object(struct buf *to, const json_t *object);

#endif
