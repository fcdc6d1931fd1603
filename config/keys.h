/* Typed reading of a JSON object's keys. An absent key leaves the result as it was; a wrong one is INVALID_CONFIG with
 * a message that names the key and what was expected. */
#ifndef CONFIG_KEYS_H
#define CONFIG_KEYS_H

#include "base/json.h"
#include "options/field.h"

/* The value must be an object with no keys but these. */
bool keys_check(const json_t *object, const char *const *names, struct error *error);

/* The same for the fields in `mask`, and up to four `others`, which end with NULL. */
bool keys_check_fields(const json_t *object, field_mask mask, const char *const *others, struct error *error);
/* Adds those fields in `mask` that the object has. Their texts point into it, and end in NUL. None may be a
 * TYPE_OBJECT, whose text needs a place to be kept. */
bool keys_read_fields(const json_t *object, field_mask mask, struct fields *fields, struct error *error);
/* Adds a TYPE_OBJECT field if the object has it. Its text is kept in `storage`, an empty buffer. */
bool key_object(const json_t *object, enum field field, struct fields *fields, struct buf *storage,
                struct error *error);

bool key_bytes(const json_t *object, const char *key, struct slice *result, struct error *error);
/* Not empty, and without NUL. */
bool key_text(const json_t *object, const char *key, const char **result, struct error *error);
bool key_flag(const json_t *object, const char *key, bool *result, struct error *error);
bool key_choice(const json_t *object, const char *key, const char *const *names, int *result, struct error *error);
bool key_size(const json_t *object, const char *key, size_t least, size_t most, size_t *result, struct error *error);
bool key_seconds(const json_t *object, const char *key, double least, double *result, struct error *error);

/* Calls `read` on each item of a list, and names the item if that fails. */
typedef bool item_reader(void *context, const json_t *item, struct error *error);
bool key_each(const json_t *object, const char *key, item_reader *read, void *context, struct error *error);
/* An item that must be a text, as for key_text. */
bool item_text(const json_t *item, const char **result, struct error *error);

#endif
