#include "daemon/postgres/link.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"

#define TICK_SECONDS 1.0
#define RECONNECT_SECONDS 0.1   /* after a connection is closed; failed attempts are then a tick apart */
#define OUTAGE_WAIT_SECONDS 1.0 /* how long an edit waits for a database that is known to be away */
#define STOP_WAIT_SECONDS 0.2   /* how long a stop waits for an attempt to connect */
#define BLOATED_BYTES (4 * MIB) /* libpq's buffers never shrink, so a connection that has sent more is renewed */

/* - A lock is given up before SILENCE_SECONDS, so that a busy database is told apart from a hung one.
 * - A replica that freezes or is cut off in an edit stops pinging, and soon loses its lock.
 * - A commit is not acknowledged before it is on disk. */
static const char *const session_setup[] = {
    "SELECT set_config('lock_timeout', '3s', false), set_config('idle_in_transaction_session_timeout', '5s', false),"
    " set_config('tcp_keepalives_idle', '10', false), set_config('tcp_keepalives_interval', '5', false),"
    " set_config('tcp_keepalives_count', '3', false)",
    "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'",
    ("LISTEN " CHANNEL),
};

/* ---- With the lock held ---- */

static bool is_usable(const struct link *link) {
    return link->connection && !link->failure.code;
}

static void call_watcher(const struct link *link) {
    if (link->watcher)
        link->watcher(link->context);
}

static void give_up(struct link *link, const struct error *why) {
    link->failure = *why;
    store_status_connection(link->status, why);
    eventfd_write(link->wake_fd, 1);
}

static void take_notifications(struct link *link) {
    for (PGnotify *notification; (notification = PQnotifies(link->connection)); PQfreemem(notification))
        call_watcher(link);
}

/* libpq passes on the server's last words as a notice, if they come between statements. */
static void take_notice(void *context, const PGresult *notice) {
    struct error error;
    if (slice_is(slice_of(PQresultErrorField(notice, PG_DIAG_SEVERITY_NONLOCALIZED)), "FATAL")) {
        server_failure(notice, &error);
        give_up(context, &error);
    }
}

/* What the server has sent unasked: notifications, or the end of the session. */
static void take_input(struct link *link) {
    struct error error;
    if (!is_usable(link))
        return;
    if (PQconsumeInput(link->connection) || connection_lost(link->connection, &error))
        take_notifications(link);
    else
        give_up(link, &error);
}

static PGresult *run_query(struct link *link, struct query *query, struct error *error) {
    take_input(link); /* a COMMIT that is not sent has a known outcome */
    if (!is_usable(link)) {
        query->failure = QUERY_REFUSED; /* nothing was sent */
        *error = link->failure;
        return NULL;
    }
    link->largest = MAX(link->largest, query->bytes);
    PGresult *result = query_run(link->connection, query, error);
    link->answered_at = clock_now();
    if (!result && query->failure == QUERY_LOST)
        give_up(link, error);
    if (!result && query->failure == QUERY_BLOCKED && !query->may_queue) {
        link->blocked_at = clock_now();
        link->blocked_for = *error;
    }
    take_notifications(link);
    return result;
}

static bool await_attempt(struct link *link, uint64_t deadline) {
    struct timespec until = {(time_t)(deadline / 1000000000), (long)(deadline % 1000000000)};
    return pthread_cond_timedwait(&link->attempted, &link->lock, &until) == 0;
}

/* ---- The thread. It holds the lock except while it connects or sleeps. ---- */

static PGconn *open_session(const struct store_config *config, struct error *error) {
    PGconn *connection = connect_open(config, error);
    for (size_t i = 0; connection && i < COUNT_OF(session_setup); i++) {
        PGresult *result = query_run(connection, &(struct query){.sql = session_setup[i]}, error);
        if (!result) {
            PQfinish(connection);
            return NULL;
        }
        PQclear(result);
    }
    return connection;
}

static void reconnect(struct link *link) {
    struct error error;
    link->connecting = true;
    pthread_mutex_unlock(&link->lock);
    PGconn *connection = open_session(&link->config, &error);
    pthread_mutex_lock(&link->lock);
    link->connecting = link->wanted = false;
    link->connection = connection;
    if (connection)
        PQsetNoticeReceiver(connection, take_notice, link);
    link->failure = connection ? (struct error){0} : error;
    link->largest = 0;
    link->attempts++;
    store_status_connection(link->status, connection ? NULL : &error);
    pthread_cond_broadcast(&link->attempted);
    call_watcher(link);
}

/* Only a connection that has been quiet is pinged. On a slow network, pings could otherwise leave no gap for the
 * builder's statements. */
static void tick(struct link *link) {
    struct error error;
    if (link->claimed && seconds_since(link->answered_at) > TICK_SECONDS / 2)
        PQclear(run_query(link, &(struct query){.sql = ""}, &error));
    call_watcher(link);
}

static void sleep_until(struct link *link, uint64_t deadline) {
    struct pollfd fds[] = {{.fd = link->wake_fd, .events = POLLIN},
                           {.fd = is_usable(link) ? PQsocket(link->connection) : -1, .events = POLLIN}};
    uint64_t now = clock_now();
    eventfd_t wakeups;
    pthread_mutex_unlock(&link->lock);
    poll(fds, COUNT_OF(fds), deadline > now ? (int)((deadline - now) / 1000000 + 1) : 0);
    eventfd_read(link->wake_fd, &wakeups);
    pthread_mutex_lock(&link->lock);
    if (fds[1].revents)
        take_input(link);
}

static void *run(void *context) {
    struct link *link = context;
    pthread_setname_np(pthread_self(), "matchd-store");
    pthread_mutex_lock(&link->lock);
    for (uint64_t next_tick = 0; !link->stopping;) {
        bool due = clock_now() >= next_tick;
        if (due)
            next_tick = clock_now() + nanoseconds(TICK_SECONDS);
        if (link->connection && !link->claimed && (link->failure.code || (due && link->largest > BLOATED_BYTES))) {
            PQfinish(link->connection);
            link->connection = NULL;
            next_tick = clock_now() + nanoseconds(link->failure.code ? RECONNECT_SECONDS : 0);
        } else if (!link->connection && (due || link->wanted)) {
            reconnect(link);
        } else if (due) {
            tick(link);
        } else {
            sleep_until(link, next_tick);
        }
    }
    pthread_mutex_unlock(&link->lock);
    return NULL;
}

/* ---- For other threads ---- */

bool link_init(struct link *link, const struct store_config *config, struct store_status *status, struct error *error) {
    pthread_condattr_t monotonic;
    *link = (struct link){.status = status, .wake_fd = -1, .lock = PTHREAD_MUTEX_INITIALIZER};
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&link->attempted, &monotonic);
    link->config.postgres = strdup(config->postgres);
    link->config.password_file = config->password_file ? strdup(config->password_file) : NULL;
    return (link->config.postgres && !link->config.password_file == !config->password_file) || FAIL_NO_MEMORY(error);
}

bool link_start(struct link *link, struct error *error) {
    sigset_t all, before;
    link->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    /* The thread inherits the mask, and must leave signals to the main thread. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int errnum = link->wake_fd < 0 ? errno : pthread_create(&link->thread, NULL, run, link);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    link->started = errnum == 0;
    return link->started || FAIL(error, INTERNAL, "cannot start a thread: %s", strerror(errnum));
}

static bool stop_thread(struct link *link) {
    uint64_t deadline = clock_now() + nanoseconds(STOP_WAIT_SECONDS);
    pthread_mutex_lock(&link->lock);
    link->stopping = true;
    eventfd_write(link->wake_fd, 1);
    while (link->connecting && await_attempt(link, deadline))
        continue;
    bool stuck = link->connecting;
    pthread_mutex_unlock(&link->lock);
    if (stuck)
        pthread_detach(link->thread);
    else
        pthread_join(link->thread, NULL);
    return !stuck;
}

bool link_close(struct link *link) {
    if (link->started && !stop_thread(link))
        return false;
    PQfinish(link->connection);
    if (link->wake_fd >= 0)
        close(link->wake_fd);
    free((void *)link->config.postgres);
    free((void *)link->config.password_file);
    return true;
}

void link_watch(struct link *link, store_watcher *watcher, void *context) {
    pthread_mutex_lock(&link->lock);
    link->watcher = watcher;
    link->context = context;
    call_watcher(link); /* for what was notified before */
    pthread_mutex_unlock(&link->lock);
}

static bool await_connection(struct link *link, uint64_t asked, struct error *error) {
    uint64_t deadline = asked + nanoseconds(link->failure.code ? OUTAGE_WAIT_SECONDS : SILENCE_SECONDS);
    if (asked && !is_usable(link)) {
        link->wanted = true;
        eventfd_write(link->wake_fd, 1);
        for (size_t before = link->attempts; link->attempts == before && await_attempt(link, deadline);)
            continue;
    }
    if (link->failure.code)
        *error = link->failure;
    else if (!link->connection)
        error_set(error, UNAVAILABLE, "cannot connect to PostgreSQL: it has not answered yet");
    return is_usable(link);
}

bool link_claim(struct link *link, uint64_t asked, struct error *error) {
    pthread_mutex_lock(&link->lock);
    /* Edits that stood behind a blocked statement fail with it, or each in turn would wait as long again. Following
     * pauses, so that they get to do so. */
    bool was_blocked = (asked ? asked : clock_now() - nanoseconds(TICK_SECONDS / 2)) < link->blocked_at;
    if (was_blocked)
        *error = link->blocked_for;
    bool ok = link->claimed = !was_blocked && await_connection(link, asked, error);
    pthread_mutex_unlock(&link->lock);
    return ok;
}

void link_release(struct link *link) {
    struct error error;
    pthread_mutex_lock(&link->lock);
    if (is_usable(link) && PQtransactionStatus(link->connection) != PQTRANS_IDLE)
        PQclear(run_query(link, &(struct query){.sql = "ROLLBACK"}, &error));
    link->claimed = false;
    if (link->connection && link->failure.code)
        eventfd_write(link->wake_fd, 1);
    pthread_mutex_unlock(&link->lock);
}

bool link_is_broken(struct link *link) {
    pthread_mutex_lock(&link->lock);
    bool broken = !is_usable(link);
    pthread_mutex_unlock(&link->lock);
    return broken;
}

PGresult *link_query(struct link *link, struct query *query, struct error *error) {
    pthread_mutex_lock(&link->lock);
    PGresult *result = run_query(link, query, error);
    pthread_mutex_unlock(&link->lock);
    return result;
}

bool link_run(struct link *link, struct query *query, struct error *error) {
    PGresult *result = link_query(link, query, error);
    bool ok = result != NULL;
    PQclear(result);
    return ok;
}
