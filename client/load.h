/* A closed-loop load generator: each connection sends some requests, waits for their replies, and sends more. */
#ifndef CLIENT_LOAD_H
#define CLIENT_LOAD_H

#include "base/address.h"

/* A reply is whatever ends in `}` and a newline. It is good if a number comes just before that, as `count` does. */
struct load {
    struct address address;
    struct slice greeting;        /* a request sent first, whose reply is not looked at; or empty */
    const struct slice *requests; /* sent in turn, round and round */
    size_t request_count, connections, depth;
    double seconds;
};

struct load_result {
    double seconds;
    uint64_t replies, failures, matches, bytes; /* bytes of the requests that were answered */
    double p50, p99;                            /* seconds from sending a batch to its last reply */
};

bool load_run(const struct load *load, struct load_result *result, struct error *error);

#endif
