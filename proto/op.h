/* The protocol's operations and their names. */
#ifndef PROTO_OP_H
#define PROTO_OP_H

enum op {
    OP_MATCH,
    OP_COUNT,
    OP_REPLACE,
    OP_PING,
    OP_AUTH,
    OP_SETS,
    OP_PATTERNS,
    OP_STATS,
    OP_RELOAD,
    OP_PUT,
    OP_ADD,
    OP_REMOVE,
    OP_DELETE,
    OP_OTHER, /* a page, or a request too broken to have an operation */
    OPS
};

extern const char *const op_names[OP_OTHER + 1];

#endif
