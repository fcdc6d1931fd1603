/* The main thread: it accepts connections, takes signals, and feeds the watchdog. */
#ifndef DAEMON_SERVER_H
#define DAEMON_SERVER_H

#include "daemon/listener.h"
#include "daemon/registry.h"

/* Holds the daemon's signals back from the start, so that none kills it while it loads. */
void server_block_signals(void);
/* Serves until SIGTERM or SIGINT, and drains. */
bool server_run(struct registry *registry, struct listeners *listeners, struct problem *problem);

#endif
