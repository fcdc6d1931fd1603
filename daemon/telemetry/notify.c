#include "daemon/telemetry/notify.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <systemd/sd-daemon.h>

#include "base/clock.h"
#include "base/compiler.h"

/* The main thread says STOPPING, while the builder's may be reloading or editing. Nothing about the daemon's state may
 * follow that, so the flag is tested and the message sent under one lock. */
static pthread_mutex_t state_lock = PTHREAD_MUTEX_INITIALIZER;
static bool stopping;

PRINTF_LIKE(1, 2) static void send_state(const char *format, ...) {
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&state_lock);
    if (!stopping)
        sd_notify(0, message);
    pthread_mutex_unlock(&state_lock);
}

static void send_status(const char *state, struct service_totals totals, const char *failure) {
    if (totals.incomplete) {
        send_state("STATUS=Waiting for the sets in PostgreSQL; the journal says why");
        return;
    }
    send_state("%sSTATUS=Serving %zu patterns in %zu set%s%s%s", state, totals.patterns, totals.sets,
               totals.sets == 1 ? "" : "s", failure ? "; the last reload failed: " : "", failure ? failure : "");
}

void notify_ready(struct service_totals totals, const char *failure) {
    send_status("READY=1\n", totals, failure);
}

void notify_status(struct service_totals totals) {
    send_status("", totals, NULL);
}

void notify_reloading(void) {
    send_state("RELOADING=1\nMONOTONIC_USEC=%" PRIu64 "\nSTATUS=Reloading", clock_now() / 1000);
}

void notify_stopping(void) {
    pthread_mutex_lock(&state_lock);
    stopping = true;
    sd_notify(0, "STOPPING=1\nSTATUS=Finishing work in progress");
    pthread_mutex_unlock(&state_lock);
}

void notify_alive(void) {
    sd_notify(0, "WATCHDOG=1");
}

double notify_watchdog_seconds(void) {
    uint64_t microseconds;
    return sd_watchdog_enabled(0, &microseconds) > 0 ? (double)microseconds / 1e6 : 0;
}
