/* Tells systemd how the daemon is doing. Without systemd these do nothing. */
#ifndef DAEMON_TELEMETRY_NOTIFY_H
#define DAEMON_TELEMETRY_NOTIFY_H

#include "daemon/sets/set_version.h"

/* `failure` is why the last reload was refused, or NULL. */
void notify_ready(const struct catalog *catalog, const char *failure);
void notify_status(const struct catalog *catalog);
void notify_reloading(void);
/* After this, on any thread, only notify_alive still sends anything. */
void notify_stopping(void);
void notify_alive(void);
/* Seconds after which systemd gives up waiting for notify_alive; 0 if it does not wait. */
double notify_watchdog_seconds(void);

#endif
