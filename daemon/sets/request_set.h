/* A set made from the patterns that a match, count or replace brings. It has no name, version or counters, and only its
 * own request or stream ever sees it. Errors here quote patterns, so none may be logged. */
#ifndef DAEMON_SETS_REQUEST_SET_H
#define DAEMON_SETS_REQUEST_SET_H

#include "daemon/sets/set_version.h"
#include "proto/request.h"

/* Forms, the map and the steps may make a request's patterns this many times max_request_pattern_bytes. */
enum { MAX_EXPANSION = 128 };

struct request_set_sizes {
    size_t max_bytes;     /* of patterns and allow phrases, as given */
    size_t max_expanded;  /* of the same, in all their forms and normalised */
    uint64_t text_length; /* as for acm_compile_for */
};

/* Any thread may call it. Past either limit, the error is TOO_LARGE. */
struct set_version *request_set_build(const struct request *request, struct request_set_sizes sizes,
                                      struct error *error);

#endif
