/* The table of operations, which both protocols feed. */
#ifndef DAEMON_OPS_H
#define DAEMON_OPS_H

#include "daemon/session.h"

#define INPUT_FIELDS (HAS(TEXT) | HAS(BASE64) | HAS(TEXTS))
#define STREAM_FIELDS (HAS(STREAM) | HAS(FINAL) | HAS(AT))
#define FILE_FIELDS (HAS(FORMAT) | HAS(LABEL) | HAS(COMMENT) | HAS(ENCODING) | HAS(COLUMN) | HAS(TRIM) | HAS(HEADER))

struct call {
    struct session *session;
    struct request request;
    struct rights rights;
    struct buf *out;
    bool upload;                   /* the input is the raw body of an HTTP request, still to come */
    struct buf *file;              /* the body is a pattern file, which a task may take over */
    struct conditions *conditions; /* from HTTP headers, or NULL; a task may take them over too */
    struct problem problem;
};

/* On success an operation has written its whole reply, or has begun the session's job or task. */
struct operation {
    bool (*run)(struct call *call);
    uint32_t fields; /* beside `op` and `id` */
    enum need need;
};

extern const struct operation operations[OP_OTHER];

void call_init(struct call *call, struct session *session, struct buf *out);
bool op_named(struct slice name, enum op *op, struct problem *problem);
/* Checks the rights and the fields for session->op, and runs it. */
bool op_run(struct call *call);
/* PUT /v1/sets/NAME, before its body is taken: checks all that can be checked without that. */
bool op_foresee_put(struct call *call);
/* GET /v1/sets/NAME. It also gives the set's version, for the ETag. */
bool op_describe(struct call *call, struct version *version);

/* ---- For the operations ---- */

bool check_fields(struct call *call, uint32_t allowed);
bool check_set_rights(struct call *call, enum need need, struct slice name);
/* The set that the request names, or the default one. */
struct served *find_set(struct call *call);
bool op_scan(struct call *call);

#endif
