/* A request's fields, from a JSON object or a URL's query. Values are decoded in place and point into the input. */
#ifndef PROTO_REQUEST_H
#define PROTO_REQUEST_H

#include "base/error.h"

#define PROTOCOL_VERSION 1
#define MAX_REST_BYTES MIB /* a request less its input */
enum { MAX_NESTING = 16 };

enum field {
    FIELD_SET,
    FIELD_TEXT,
    FIELD_OP,
    FIELD_ID,
    FIELD_BASE64,
    FIELD_TEXTS,
    FIELD_STREAM,
    FIELD_FINAL,
    FIELD_AT,
    FIELD_MODE,
    FIELD_WORDS,
    FIELD_LABELS,
    FIELD_UNITS,
    FIELD_LIMIT,
    FIELD_FORMAT,
    FIELD_WITH,
    FIELD_MASK,
    FIELD_TOKEN,
    FIELD_FROM,
    FIELD_PATTERNS,
    FIELD_ALLOW,
    FIELD_CASE,
    FIELD_IF_VERSION,
    FIELD_LABEL,
    FIELD_COMMENT,
    FIELD_ENCODING,
    FIELD_COLUMN,
    FIELD_TRIM,
    FIELD_HEADER,
    FIELDS
};

#define HAS(field) ((uint32_t)1 << FIELD_##field)

enum field_type {
    TYPE_STRING,
    TYPE_BYTES, /* base64 */
    TYPE_ID,    /* a string; or an integer, with its digits in `text` and 1 in `number` */
    TYPE_FLAG,
    TYPE_NUMBER,
    TYPE_CHOICE,  /* its index among the choices is in `number` */
    TYPE_STRINGS, /* each followed by LIST_END in `text`; how many in `number` */
    TYPE_LIST,    /* JSON that is yet to be parsed */
};

#define LIST_END '\xFF' /* never occurs in UTF-8 */

struct field_spec {
    enum field_type type;
    unsigned least;
    const char *const *choices;
};

extern const char *const field_names[FIELDS + 1];
extern const struct field_spec field_specs[FIELDS];

struct value {
    struct slice text;
    uint64_t number;
};

/* Start one by clearing `present`; the value of an absent field is undefined. */
struct request {
    uint32_t present;
    struct value values[FIELDS];
};

static inline bool request_has(const struct request *request, enum field field) {
    return request->present >> field & 1;
}

/* No data if the field is absent. */
static inline struct slice request_text(const struct request *request, enum field field) {
    return request_has(request, field) ? request->values[field].text : (struct slice){0};
}

static inline uint64_t request_number(const struct request *request, enum field field, uint64_t otherwise) {
    return request_has(request, field) ? request->values[field].number : otherwise;
}

/* Each adds to the request. After a failure it holds the fields that could be read, so `id` can still be echoed.
 * `max_rest` bounds the JSON apart from the input. The byte after a query must be writable. */
bool request_read_json(struct request *request, char *json, size_t length, size_t max_rest, struct error *error);
bool request_read_query(struct request *request, char *query, size_t length, struct error *error);

/* Undoes %XX, and `+` if `plus`, in place. SIZE_MAX for a bad escape. */
size_t url_decode(char *text, size_t length, bool plus);

/* ---- For those two readers ---- */

/* The field of that name, unless it is unknown or repeated: then FIELDS, and `error` says why if it is given. */
enum field request_new_field(const struct request *request, struct slice name, struct error *error);
/* Checks a value that has the field's form, finishes decoding it, and stores it. */
bool request_store(struct request *request, enum field field, struct value value, struct error *error);
/* Always false. */
bool request_wrong_type(enum field field, const char *found, struct error *error);

#endif
