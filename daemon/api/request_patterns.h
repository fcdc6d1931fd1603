/* Gets the set for a request that brings its own patterns: at once if that is quick, else through a task. */
#ifndef DAEMON_API_REQUEST_PATTERNS_H
#define DAEMON_API_REQUEST_PATTERNS_H

#include "daemon/api/call.h"

/* On success, either `*set` is the caller's to release, or it is NULL and the session has a task. */
bool request_patterns_build(struct call *call, struct set_version **set);
/* Frees the session's task, which is done, and gives the call its request back. The set is the caller's to release. */
struct set_version *request_patterns_collect(struct call *call);

#endif
