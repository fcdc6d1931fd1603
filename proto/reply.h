/* Writes JSON straight into a buffer. jansson writes about a million matches a second; the engine finds a hundred. */
#ifndef PROTO_REPLY_H
#define PROTO_REPLY_H

#include "base/buf.h"
#include "base/error.h"
#include "lib/acmatch.h"
#include "proto/request.h"

/* The inside of a string. The text is UTF-8, but may be cut anywhere. */
void write_escaped(struct buf *out, struct slice text);
void write_string(struct buf *out, struct slice text);
void write_number(struct buf *out, uint64_t number);

/* Each of these writes a member that follows another: `,"key":value`. */
static inline void write_key(struct buf *out, const char *key) {
    buf_text(out, ",\"");
    buf_text(out, key);
    buf_text(out, "\":");
}

static inline void member_string(struct buf *out, const char *key, struct slice text) {
    write_key(out, key);
    write_string(out, text);
}

static inline void member_number(struct buf *out, const char *key, uint64_t number) {
    write_key(out, key);
    write_number(out, number);
}

static inline void member_flag(struct buf *out, const char *key, bool flag) {
    write_key(out, key);
    buf_text(out, flag ? "true" : "false");
}

/* A field under its own name. Its type is one that an option can have: not bytes, an id or unparsed JSON. The
 * text of an object or other JSON is copied as it is, so it must be valid and on one line. */
void member_value(struct buf *out, enum field field, struct value value);

/* Opens a reply with `ok` and the request's id. `request` may be NULL. */
void reply_open(struct buf *out, bool ok, const struct request *request);
/* A whole reply, with its newline. */
void reply_error(struct buf *out, const struct request *request, const struct error *error);

static inline void reply_close(struct buf *out) {
    buf_text(out, "}\n");
}

/* The pattern keys that come with each match and count. Only listings have the others. */
#define MATCH_KEYS (HAS(LABEL) | HAS(DATA))

/* Opens an object with the pattern, its index and its label. */
void write_pattern(struct buf *out, const acm_list *list, uint32_t index);

/* In the order of the choices of FORMAT in options/table.h. */
enum match_format { FORMAT_FULL, FORMAT_COMPACT, FORMAT_LINES };

/* Items of a JSON list, with a comma in front unless they are its `first`; for FORMAT_LINES, a line each.
 * `forms` has the acm_form of each match, or is NULL if all are plain. */
void write_matches(struct buf *out, const acm_list *list, enum match_format format, const acm_match *matches,
                   const uint8_t *forms, size_t count, bool first);
void write_counts(struct buf *out, const acm_list *list, const acm_count *counts, size_t count, bool first);

#endif
