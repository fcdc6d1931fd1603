/* Tells systemd how the daemon is doing. Without systemd these do nothing. */
#ifndef DAEMON_TELEMETRY_NOTIFY_H
#define DAEMON_TELEMETRY_NOTIFY_H

#include <stdbool.h>
#include <stddef.h>

/* What the status line says is in service. */
struct service_totals {
    size_t sets, patterns;
    bool incomplete; /* the shared sets are still to come, so the daemon is not ready */
};

/* `failure` is why the last reload was refused, or NULL. */
void notify_ready(struct service_totals totals, const char *failure);
void notify_status(struct service_totals totals);
void notify_reloading(void);
/* After this, on any thread, only notify_alive still sends anything. */
void notify_stopping(void);
void notify_alive(void);
/* Seconds after which systemd gives up waiting for notify_alive; 0 if it does not wait. */
double notify_watchdog_seconds(void);

#endif
