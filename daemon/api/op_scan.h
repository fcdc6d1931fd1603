/* The match, count and replace operations. */
#ifndef DAEMON_API_OP_SCAN_H
#define DAEMON_API_OP_SCAN_H

#include "daemon/api/call.h"

/* Checks the request and begins the session's scan job. */
bool op_scan(struct call *call);
/* Goes on with the request whose patterns the session's task has built. */
bool op_scan_resume(struct call *call);

#endif
