/* The main thread: it accepts connections, takes signals, and feeds the watchdog. */
#ifndef DAEMON_NET_SERVER_H
#define DAEMON_NET_SERVER_H

#include "base/error.h"
#include "daemon/net/listener.h"
#include "daemon/sets/registry.h"

/* For the time of loading: SIGHUP waits, and SIGTERM and SIGINT exit at once. */
void server_prepare_signals(void);
/* Serves until SIGTERM or SIGINT, and drains. */
bool server_run(struct registry *registry, struct listeners *listeners, struct error *error);

#endif
