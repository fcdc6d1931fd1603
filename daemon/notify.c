#include "daemon/notify.h"

#include <inttypes.h>
#include <systemd/sd-daemon.h>

#include "base/clock.h"

static void send_status(const char *state, const struct catalog *catalog, const char *failure) {
    size_t patterns = 0;
    for (size_t i = 0; i < catalog->count; i++)
        patterns += acm_list_size(catalog->sets[i]->definition.list);
    sd_notifyf(0, "%sSTATUS=Serving %zu patterns in %zu set%s%s%s", state, patterns, catalog->count,
               catalog->count == 1 ? "" : "s", failure ? "; the last reload failed: " : "", failure ? failure : "");
}

void notify_ready(const struct catalog *catalog, const char *failure) {
    send_status("READY=1\n", catalog, failure);
}

void notify_status(const struct catalog *catalog) {
    send_status("", catalog, NULL);
}

void notify_reloading(void) {
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64 "\nSTATUS=Reloading", clock_now() / 1000);
}

void notify_stopping(void) {
    sd_notify(0, "STOPPING=1\nSTATUS=Finishing work in progress");
}

void notify_alive(void) {
    sd_notify(0, "WATCHDOG=1");
}

double notify_watchdog_seconds(void) {
    uint64_t microseconds;
    return sd_watchdog_enabled(0, &microseconds) > 0 ? (double)microseconds / 1e6 : 0;
}
