/* One client's conversation, apart from its socket: bytes come into `in`, and replies go into `out`. */
#ifndef DAEMON_API_SESSION_H
#define DAEMON_API_SESSION_H

#include "base/buf.h"
#include "base/error.h"
#include "daemon/access/policy.h"
#include "daemon/api/exchange.h"
#include "daemon/api/scan_job.h"
#include "daemon/api/streams.h"
#include "daemon/api/worker_context.h"
#include "daemon/sets/admin_task.h"
#include "proto/lines.h"
#include "proto/op.h"
#include "proto/request.h"

/* What a session needs after a step of work. */
enum step {
    STEP_AGAIN, /* there is more to do; `in` must stay as it is */
    STEP_INPUT, /* `in` may be moved and added to */
    STEP_TASK,  /* waiting for `task` to be done; `in` must stay as it is */
    STEP_CLOSE, /* send what is in `out`, and close */
    STEP_ABORT, /* a reply was cut short: close so that the client can tell */
};

struct session {
    struct worker_context *context;
    struct buf in, out;
    size_t used;       /* bytes of `in` that have been consumed */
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
    bool attached; /* its input came as bytes after the line, and replaced text goes back that way */
    struct scan_job job;
    size_t retractable; /* bytes of its reply at the end of `out`, if none has been sent; else 0 */
    bool has_id;
    struct value id; /* kept for an error that replaces a retracted reply */
    struct admin_task *task;
};

/* Call before the worker turns to something else. */
void session_pause(struct session *session);
void session_drop_task(struct session *session);
/* Frees all that the session holds but `out`. */
void session_drop_state(struct session *session);
/* It has part of a request, or owes part of a reply. */
bool session_is_busy(const struct session *session);
size_t session_memory(const struct session *session);
void session_free(struct session *session);

/* ---- For the two protocols ---- */

/* The input that has not been consumed. */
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
