/* The table of operations, which both protocols feed. */
#ifndef DAEMON_API_OPS_H
#define DAEMON_API_OPS_H

#include "daemon/api/call.h"

/* On success an operation has written its whole reply, or has begun the session's job or task. */
struct operation {
    bool (*run)(struct call *call);
    field_mask fields; /* beside `op` and `id` */
    enum need need;
};

extern const struct operation operations[OP_OTHER];

bool op_named(struct slice name, enum op *op, struct error *error);
/* Checks the rights and the fields for session->op, and runs it. */
bool op_run(struct call *call);
/* PUT /v1/sets/NAME, before its body is taken: checks all that can be checked without that. */
bool op_foresee_put(struct call *call);
/* GET /v1/sets/NAME. It also gives the set's version, for the ETag. */
bool op_describe(struct call *call, struct version *version);

#endif
