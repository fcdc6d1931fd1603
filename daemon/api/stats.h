/* Hands the metrics the figures of the sets that a client may read. */
#ifndef DAEMON_API_STATS_H
#define DAEMON_API_STATS_H

#include "daemon/api/call.h"

/* The `stats` operation. */
bool op_stats(struct call *call);
/* The page at /metrics. */
bool stats_write_prometheus(struct call *call);

#endif
