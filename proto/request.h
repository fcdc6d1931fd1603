/* A request's fields, from a JSON object or a URL's query. Values are decoded in place and point into the input. */
#ifndef PROTO_REQUEST_H
#define PROTO_REQUEST_H

#include "base/error.h"
#include "options/field.h"

#define PROTOCOL_VERSION 1
#define MAX_REST_BYTES MIB /* a request less its input */
enum { MAX_NESTING = 16 };

/* The fields that a request can name. There, the name of FILE_FORMAT means FORMAT. */
#define REQUEST_FIELDS (FIELDS_WITH(~(PATTERN_KEY | NO_FLAG)) & ~HAS(FILE_FORMAT))

/* Start one by clearing `fields.present`. */
struct request {
    struct fields fields;
};

static inline bool request_has(const struct request *request, enum field field) {
    return fields_have(&request->fields, field);
}

/* No data if the field is absent. */
static inline struct slice request_text(const struct request *request, enum field field) {
    return request_has(request, field) ? request->fields.values[field].text : (struct slice){0};
}

static inline uint64_t request_number(const struct request *request, enum field field, uint64_t otherwise) {
    return request_has(request, field) ? request->fields.values[field].number : otherwise;
}

/* The field of that name, or FIELDS. */
enum field request_field_named(struct slice name);
/* The same, but also FIELDS if the request already has it. Then `error`, unless it is NULL, says why. */
enum field request_new_field(const struct request *request, struct slice name, struct error *error);
/* Adds a field, and decodes its value if that is base64. */
bool request_store(struct request *request, enum field field, struct value value, struct error *error);

/* Each adds to the request. After a failure it holds the fields that could be read, so `id` can still be echoed.
 * `max_rest` bounds the JSON apart from the input. The byte after a query must be writable. */
bool request_read_json(struct request *request, char *json, size_t length, size_t max_rest, struct error *error);
bool request_read_query(struct request *request, char *query, size_t length, struct error *error);

/* Undoes %XX, and `+` if `plus`, in place. SIZE_MAX for a bad escape. */
size_t url_decode(char *text, size_t length, bool plus);

#endif
