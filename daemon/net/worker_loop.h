/* The workers' threads. Each runs an event loop that serves its connections, obeys orders and applies timeouts. */
#ifndef DAEMON_NET_WORKER_LOOP_H
#define DAEMON_NET_WORKER_LOOP_H

#include "base/error.h"
#include "daemon/net/connection.h"
#include "daemon/net/worker.h"
#include "daemon/sets/registry.h"

/* Makes the pool's workers and starts them. Call the next two whether or not it succeeds. */
bool worker_loops_start(struct worker_pool *pool, const struct snapshot *snapshot, struct error *error);
/* Cuts what connections are left, and ends the threads. */
void worker_loops_stop(struct worker_pool *pool);
void worker_loops_free(struct worker_pool *pool);
/* Gives a new connection to the worker with the fewest. */
void worker_loops_assign(struct worker_pool *pool, struct connection *connection);

#endif
