/* Errors: a code from the protocol, and a message for a person that names the cause. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include "base/buf.h"
#include "base/compiler.h"

enum error_code {
    NO_ERROR,
    BAD_JSON,
    BAD_REQUEST,
    UNAUTHORIZED,
    FORBIDDEN,
    UNKNOWN_OP,
    UNKNOWN_SET,
    OFFSET_MISMATCH,
    READ_ONLY,
    CONFLICT,
    PRECONDITION_FAILED,
    TOO_LARGE,
    INVALID_SET,
    INVALID_CONFIG,
    OVERLOADED,
    UNAVAILABLE,
    OUTCOME_UNKNOWN,
    INTERNAL,
    ERROR_CODES
};

extern const struct error_kind {
    const char *name;
    int http_status;
} error_kinds[ERROR_CODES];

struct error {
    enum error_code code;
    char message[768]; /* always valid UTF-8, with no control characters */
};

void error_set(struct error *error, enum error_code code, const char *format, ...) PRINTF_LIKE(3, 4);
/* Puts a location, such as a file and line, in front of the message. */
void error_locate(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* These are all false, so that a function can end with `return FAIL(...)`. */
#define FAIL(...) (error_set(__VA_ARGS__), false)
#define FAIL_AT(...) (error_locate(__VA_ARGS__), false)
#define FAIL_NO_MEMORY(error) FAIL(error, INTERNAL, "out of memory")

/* Appends text with control characters and invalid bytes spelled as \xNN, so that it is safe on a terminal. */
void add_printable(struct buf *to, struct slice text);
/* The same into a C string of `size` bytes. Returns false if it had to be cut. */
bool copy_printable(char *to, size_t size, struct slice text);

/* A string that is returned by value, for use in a message. */
struct short_text {
    char text[200];
};

/* Untrusted text in quotes, made printable and cut short. QUOTE's result lasts until the end of the statement. */
struct short_text quote_slice(struct slice text);
#define QUOTE(slice) (quote_slice(slice).text)

/* Finds the valid name that a wrong one most resembles. Start from {.wrong = ...}. */
struct nearest {
    struct slice wrong;
    const char *best;
    size_t distance;
};

void nearest_offer(struct nearest *nearest, const char *name);
/* `; did you mean "NAME"?`, or `otherwise` if no name was near. */
struct short_text nearest_hint(const struct nearest *nearest, const char *otherwise);

/* Lists of names end with NULL. */
int find_name(const char *const *names, struct slice name);
/* `"a", "b" or "c"` */
struct short_text list_names(const char *const *names);
/* A hint at the nearest of the names, or else a list of them all. */
struct short_text names_hint(const char *const *names, struct slice wrong);

#endif
