#include "daemon/telemetry/store_status.h"

#include "base/clock.h"
#include "daemon/telemetry/log.h"

const char *const store_state_names[STORE_STATES] = {"disconnected", "unusable", "connected"};

void store_problem_add(struct buf *problems, struct store_problem problem) {
    buf_printf(problems, "%d%s%c%s%c", problem.is_absent, problem.set, 0, problem.message, 0);
}

bool store_problem_next(struct slice *rest, struct store_problem *problem) {
    if (!rest->length)
        return false;
    problem->is_absent = rest->data[0] == '1';
    *rest = (struct slice){rest->data + 1, rest->length - 1};
    problem->set = slice_split(rest, '\0').data;
    problem->message = slice_split(rest, '\0').data;
    return true;
}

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

void store_status_problems(struct store_status *status, struct buf *problems) {
    struct store_problem problem;
    bool lacks_sets = false;
    for (struct slice rest = buf_slice(problems); store_problem_next(&rest, &problem);)
        lacks_sets |= problem.is_absent;
    pthread_mutex_lock(&status->lock);
    struct buf former = status->problems;
    status->problems = *problems;
    status->lacks_sets = lacks_sets;
    pthread_mutex_unlock(&status->lock);
    *problems = former;
}

struct store_report store_status_read(struct store_status *status, struct buf *problems) {
    struct store_report report = {.ready = status->ready};
    struct store_problem problem;
    pthread_mutex_lock(&status->lock);
    report.error = status->connected ? status->follow_error : status->connection_error;
    report.state = !status->connected ? STORE_DISCONNECTED : report.error.code ? STORE_UNUSABLE : STORE_CONNECTED;
    report.stale_seconds = (uint64_t)seconds_since(status->current_at);
    for (struct slice rest = buf_slice(&status->problems); store_problem_next(&rest, &problem);)
        report.problem_count++;
    if (problems)
        buf_add(problems, status->problems.data, status->problems.length);
    pthread_mutex_unlock(&status->lock);
    return report;
}
