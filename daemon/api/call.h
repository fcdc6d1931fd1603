/* One request on its way through an operation, and the checks that operations share. */
#ifndef DAEMON_API_CALL_H
#define DAEMON_API_CALL_H

#include "base/buf.h"
#include "base/error.h"
#include "daemon/access/policy.h"
#include "daemon/api/session.h"
#include "daemon/sets/set_version.h"
#include "proto/conditions.h"
#include "proto/request.h"

#define INPUT_FIELDS (HAS(TEXT) | HAS(BASE64) | HAS(TEXTS))
#define STREAM_FIELDS (HAS(STREAM) | HAS(FINAL) | HAS(AT))

struct call {
    struct session *session;
    struct request request;
    struct rights rights;
    struct buf *out;
    bool upload;                   /* the input is the raw body of an HTTP request, still to come */
    struct buf *file;              /* the body is a pattern file, which a task may take over */
    struct conditions *conditions; /* from HTTP headers, or NULL; a task may take them over too */
    struct error error;
};

/* The most JSON that a request may have apart from its input, unless an admin sends it. Patterns need room for their
 * quotes, escapes and keys. */
static inline size_t max_rest_bytes(const struct limits *limits) {
    return MAX(MAX_REST_BYTES, 4 * limits->max_request_pattern_bytes);
}

void call_init(struct call *call, struct session *session, struct buf *out);
/* Fails if the request has a field outside `allowed`. */
bool check_fields(struct call *call, field_mask allowed);
bool check_set_rights(struct call *call, enum need need, struct slice name);
/* Whether the client may read the set. */
/* Fails while a new replica waits for the shared sets: it cannot tell which sets there are. */
bool check_ready(struct call *call);
bool is_visible(const struct call *call, const struct set_version *set);
/* The name of the default set; no data if there is none that this client may read. */
struct slice visible_default(const struct call *call);
/* The set that the request names, or the default one. */
struct set_version *find_set(struct call *call);

#endif
