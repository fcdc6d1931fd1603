#include "daemon/telemetry/store_status.h"

#include "base/clock.h"
#include "daemon/telemetry/log.h"

const char *const store_state_names[STORE_STATES] = {"disconnected", "unusable", "connected"};

/* Returns whether that is news. */
static bool replace_error(struct error *kept, const struct error *error) {
    const struct error *now = error ? error : &(struct error){0};
    bool differs = strcmp(kept->message, now->message) != 0;
    *kept = *now;
    return differs;
}

void store_status_connection(struct store_status *status, const struct error *error) {
    pthread_mutex_lock(&status->lock);
    bool is_news = replace_error(&status->connection_error, error) || status->connected != !error;
    status->connected = !error;
    pthread_mutex_unlock(&status->lock);
    if (is_news && error)
        log_warning("store: %s", error->message);
    else if (is_news)
        log_info("store: connected to PostgreSQL");
}

void store_status_following(struct store_status *status, const struct error *error) {
    pthread_mutex_lock(&status->lock);
    bool is_news = replace_error(&status->follow_error, error);
    pthread_mutex_unlock(&status->lock);
    if (is_news && error)
        log_error("store: %s", error->message);
    else if (is_news)
        log_info("store: up to date with PostgreSQL");
}

void store_status_current(struct store_status *status, uint64_t at) {
    pthread_mutex_lock(&status->lock);
    status->current_at = at;
    pthread_mutex_unlock(&status->lock);
}

void store_status_problems(struct store_status *status, struct buf *problems, struct buf *absent) {
    pthread_mutex_lock(&status->lock);
    struct buf old_problems = status->problems, old_absent = status->absent;
    status->problems = *problems;
    status->absent = *absent;
    status->lacks_sets = absent->length > 0;
    pthread_mutex_unlock(&status->lock);
    *problems = old_problems;
    *absent = old_absent;
}

void store_status_absent(struct store_status *status, struct buf *absent) {
    if (!status || !status->lacks_sets)
        return;
    pthread_mutex_lock(&status->lock);
    buf_add(absent, status->absent.data, status->absent.length);
    pthread_mutex_unlock(&status->lock);
}

struct store_report store_status_read(struct store_status *status, struct buf *problems) {
    struct store_report report = {.ready = status->ready};
    size_t fields = 0;
    pthread_mutex_lock(&status->lock);
    report.error = status->connected ? status->follow_error : status->connection_error;
    report.state = !status->connected ? STORE_DISCONNECTED : report.error.code ? STORE_UNUSABLE : STORE_CONNECTED;
    report.stale_seconds = (uint64_t)seconds_since(status->current_at);
    for (struct slice rest = buf_slice(&status->problems); rest.length; fields++)
        slice_split(&rest, '\0');
    if (problems)
        buf_add(problems, status->problems.data, status->problems.length);
    pthread_mutex_unlock(&status->lock);
    report.problem_count = fields / 2;
    return report;
}
