/* The state of one HTTP request and its reply. */
#ifndef DAEMON_API_EXCHANGE_H
#define DAEMON_API_EXCHANGE_H

#include "base/buf.h"
#include "daemon/api/spool.h"
#include "daemon/api/worker_context.h"
#include "daemon/sets/set_codec.h"
#include "proto/conditions.h"
#include "proto/http.h"

enum route {
    ROUTE_OP,     /* /v1/OP: the fields are in the query or a JSON body */
    ROUTE_UPLOAD, /* /v1/sets/NAME/OP: the body is raw text, scanned as it arrives */
    ROUTE_SET,    /* /v1/sets/NAME */
    ROUTE_PAGE,   /* health, metrics, OpenAPI or the playground */
};

/* A zeroed exchange awaits a request. */
struct exchange {
    enum {
        AWAIT_HEAD,
        AWAIT_BODY,
        ANSWERING,
        ANSWERED, /* all of the reply is made, but part is still in the spool */
        SKIPPING_BODY,
    } state;
    size_t searched; /* bytes of an incomplete head that have been looked at */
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

/* Frees its buffers and its spool. */
void exchange_release(struct exchange *x, struct worker_context *context);
size_t exchange_memory(const struct exchange *x);

#endif
