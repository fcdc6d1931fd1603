/* One client's conversation, apart from its socket: bytes come into `in`, and replies go into `out`. */
#ifndef DAEMON_API_SESSION_H
#define DAEMON_API_SESSION_H

#include "daemon/api/scan_job.h"
#include "daemon/api/spool.h"
#include "proto/conditions.h"
#include "proto/lines.h"

enum step {
    STEP_AGAIN, /* there is more to do; `in` must stay as it is */
    STEP_INPUT, /* `in` may be moved and added to */
    STEP_TASK,  /* waiting for `task` to be done */
    STEP_CLOSE, /* send what is in `out`, and close */
    STEP_ABORT, /* a reply was cut short: close so that the client can tell */
};

enum route { ROUTE_OP, ROUTE_UPLOAD, ROUTE_SET, ROUTE_PAGE };

/* The HTTP request in progress. */
struct exchange {
    enum {
        AWAIT_HEAD,
        AWAIT_BODY,
        ANSWERING,
        ANSWERED, /* all of the reply is made, but part is still in the spool */
        SKIPPING_BODY,
    } state;
    size_t searched;
    struct http_body body;
    struct http_reply reply;
    enum route route;
    enum http_method method;
    bool head_sent;
    struct buf target;  /* a set's name, NUL, and the query, while the body is awaited */
    struct buf content; /* the body so far, if it did not come whole */
    struct buf answer;  /* of the reply's body, what is not yet framed into `out` */
    struct conditions conditions;
    struct version version; /* for the ETag; or "" */

    /* For a raw upload; see delivery.h. */
    enum { HOLD_NOTHING, HOLD_UNLESS_SLOW, HOLD_FOR_PROXY } hold;
    uint64_t body_length;
    struct spool spool;
};

struct session {
    struct worker_context *context;
    struct buf in, out;
    size_t used;       /* of `in` */
    bool ended;        /* no more input will come */
    bool cannot_reset; /* a Unix socket ends the same way whether or not a reply was cut short */
    bool out_is_full;  /* the client has yet to read much of `out` */
    bool refused;      /* there are too many connections */
    enum { SPEAKS_UNKNOWN, SPEAKS_LINES, SPEAKS_HTTP } protocol;
    struct credential credential;
    struct streams streams;
    struct line_reader lines;
    struct exchange http;

    /* The request in progress. */
    enum op op;
    uint64_t started;
    struct scan_job job;
    size_t retractable; /* bytes of its reply at the end of `out`, if none has been sent; else 0 */
    bool has_id;
    struct value id;
    struct admin_task *task;
};

enum step session_step(struct session *session);
/* Call before the worker turns to something else. */
void session_pause(struct session *session);
/* Drops all that the session holds but `out`, and tells the client why if it is between replies. */
enum step session_overload(struct session *session, const char *why);
/* It has part of a request, or owes part of a reply. */
bool session_is_busy(const struct session *session);
size_t session_memory(const struct session *session);
void session_free(struct session *session);

/* ---- For the two protocols ---- */

enum step lines_step(struct session *session);
enum step http_step(struct session *session);
/* Frees what the HTTP request in progress holds. */
void http_release(struct session *session);
/* Each answers with an error, or if part of a reply has been sent, cuts that short. HTTP then closes. */
enum step lines_refuse(struct session *session, const struct error *error);
enum step http_refuse(struct session *session, const struct error *error);

static inline struct slice session_input(const struct session *session) {
    return slice_from(buf_slice(&session->in), session->used);
}

static inline void session_begin(struct session *session, enum op op) {
    session->op = op;
    session->started = session->context->now;
}

/* Counts the request, and ends its job. */
void session_finish(struct session *session, enum error_code outcome);
/* Writes the reply of a task that is done, frees it, and returns its outcome. */
enum error_code session_take_task(struct session *session, struct buf *out);

#endif
