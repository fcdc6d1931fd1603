#include "daemon/net/server.h"

#include <errno.h>
#include <event2/event.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "daemon/net/connection.h"
#include "daemon/net/worker_loop.h"
#include "daemon/telemetry/log.h"
#include "daemon/telemetry/notify.h"

enum {
    ACCEPTS_AT_ONCE = 64,
    SPARE_FOR_ADMINS = 8, /* connections beyond the limit, so that a full daemon can still be reloaded */
    MAX_REFUSED = 512,    /* beyond this, a connection over the limit is closed without a word */
};

#define RETRY_SECONDS 0.1
#define DRAIN_POLL_SECONDS 0.02
#define COMPLAINT_SECONDS 10.0

enum { ON_SIGNAL, ON_RETRY, ON_WATCHDOG, ON_DRAIN, EVENTS };

struct server {
    struct listeners *listeners;
    struct worker_pool pool;
    struct builder builder;
    struct request_builders request_builders;
    struct event_base *base;
    struct event *events[EVENTS];
    int signals;
    atomic_size_t max_connections; /* these two follow the policy */
    atomic_uint_least64_t drain_time;
    uint64_t drain_deadline, last_complaint;
};

static bool start_timer(struct event *event, double seconds) {
    uint64_t microseconds = nanoseconds(seconds) / 1000;
    return event_add(event,
                     &(struct timeval){(time_t)(microseconds / 1000000), (suseconds_t)(microseconds % 1000000)}) == 0;
}

static void follow_limits(struct server *server, const struct limits *limits) {
    server->max_connections = limits->max_connections;
    server->drain_time = nanoseconds(limits->drain_seconds);
}

static void publish(void *context, const struct snapshot *snapshot) {
    struct server *server = context;
    follow_limits(server, &snapshot->policy->limits);
    worker_pool_publish(&server->pool, snapshot);
}

/* ---- Accepting ---- */

static void admit(struct server *server, const struct listener *listener, int fd) {
    const int on = 1;
    struct worker_pool *pool = &server->pool;
    bool refused = pool->metrics->connections >= server->max_connections + (listener->trusted ? SPARE_FOR_ADMINS : 0);
    if (refused && pool->refused >= MAX_REFUSED) {
        close(fd);
        return;
    }
    if (listener->address.any.sa_family != AF_UNIX)
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    struct connection *connection = connection_new(fd, listener);
    if (!connection)
        return;
    connection->session.refused = refused;
    (*(refused ? &pool->refused : &pool->metrics->connections))++;
    pool->metrics->accepted++;
    worker_loops_assign(pool, connection);
}

/* A listener that cannot accept stays readable, so it is switched off for a moment. */
static void back_off(struct server *server, const struct listener *listener) {
    if (!server->last_complaint || clock_now() > server->last_complaint + nanoseconds(COMPLAINT_SECONDS)) {
        log_warning("cannot accept on %s: %s; clients wait until that passes", address_text(&listener->address).text,
                    strerror(errno));
        server->last_complaint = clock_now();
    }
    if (start_timer(server->events[ON_RETRY], RETRY_SECONDS))
        event_del(listener->event);
}

static void accept_some(struct server *server, const struct listener *listener, size_t most) {
    for (; most; most--) {
        int fd = accept4(listener->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0 && (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM))
            back_off(server, listener);
        if (fd < 0)
            return;
        admit(server, listener, fd);
    }
}

static void on_accept(evutil_socket_t fd, short what, void *context) {
    const struct listener *listener = context;
    (void)fd, (void)what;
    accept_some(listener->owner, listener, ACCEPTS_AT_ONCE);
}

static void on_retry(evutil_socket_t fd, short what, void *context) {
    struct server *server = context;
    (void)fd, (void)what;
    for (size_t i = 0; i < server->listeners->count; i++)
        if (event_add(server->listeners->all[i].event, NULL) != 0)
            start_timer(server->events[ON_RETRY], RETRY_SECONDS);
}

/* ---- Signals and timers ---- */

static sigset_t handled_signals(void) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    return signals;
}

static void exit_now(int number) {
    (void)number;
    _exit(0);
}

void server_prepare_signals(void) {
    sigset_t hangup;
    sigemptyset(&hangup);
    sigaddset(&hangup, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &hangup, NULL);
    signal(SIGINT, exit_now);
    signal(SIGTERM, exit_now);
}

static void on_drain(evutil_socket_t fd, short what, void *context) {
    struct server *server = context;
    size_t open = server->pool.metrics->connections;
    (void)fd, (void)what;
    if (open && clock_now() < server->drain_deadline)
        return;
    if (open)
        log_warning("drain_seconds is over; closing %zu connections", open);
    event_base_loopbreak(server->base);
}

/* Clients in the backlog of our own sockets have connected already, and would be reset. Those on an inherited socket
 * wait there for the next daemon. */
static void begin_drain(struct server *server) {
    notify_stopping();
    worker_pool_order(&server->pool, ORDER_DRAIN);
    for (size_t i = 0; i < server->listeners->count; i++)
        if (!server->listeners->all[i].inherited)
            accept_some(server, &server->listeners->all[i], UINT16_MAX);
    listeners_close(server->listeners);
    log_info("draining");
    server->drain_deadline = clock_now() + server->drain_time;
    if (!start_timer(server->events[ON_DRAIN], DRAIN_POLL_SECONDS))
        event_base_loopbreak(server->base);
}

static void on_signal(evutil_socket_t fd, short what, void *context) {
    struct server *server = context;
    struct signalfd_siginfo signal;
    (void)what;
    if (read(fd, &signal, sizeof signal) != sizeof signal)
        return;
    if (!server->drain_deadline && signal.ssi_signo == SIGHUP)
        builder_reload(&server->builder);
    else if (!server->drain_deadline)
        begin_drain(server);
    else if (signal.ssi_signo == SIGINT) /* Ctrl-C again */
        event_base_loopbreak(server->base);
}

/* The watchdog is fed only if every worker has come round its loop since it was last fed. */
static void on_watchdog(evutil_socket_t fd, short what, void *context) {
    struct worker_pool *pool = &((struct server *)context)->pool;
    (void)fd, (void)what;
    for (size_t i = 0; i < pool->count; i++)
        if (!pool->workers[i].reported)
            return;
    for (size_t i = 0; i < pool->count; i++)
        pool->workers[i].reported = false;
    worker_pool_order(pool, ORDER_REPORT);
    notify_alive();
}

/* ---- Life cycle ---- */

static bool add_events(struct server *server) {
    sigset_t signals = handled_signals();
    double watchdog = notify_watchdog_seconds();
    server->signals = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
    if (server->signals < 0 || !(server->base = event_base_new()))
        return false;
    server->events[ON_SIGNAL] = event_new(server->base, server->signals, EV_READ | EV_PERSIST, on_signal, server);
    server->events[ON_RETRY] = event_new(server->base, -1, 0, on_retry, server);
    server->events[ON_WATCHDOG] = event_new(server->base, -1, EV_PERSIST, on_watchdog, server);
    server->events[ON_DRAIN] = event_new(server->base, -1, EV_PERSIST, on_drain, server);
    for (size_t i = 0; i < EVENTS; i++)
        if (!server->events[i])
            return false;
    for (size_t i = 0; i < server->listeners->count; i++) {
        struct listener *listener = &server->listeners->all[i];
        listener->owner = server;
        listener->event = event_new(server->base, listener->fd, EV_READ | EV_PERSIST, on_accept, listener);
        if (!listener->event || event_add(listener->event, NULL) != 0)
            return false;
    }
    return event_add(server->events[ON_SIGNAL], NULL) == 0 &&
           (watchdog == 0 || start_timer(server->events[ON_WATCHDOG], watchdog / 4));
}

static void stop(struct server *server) {
    listeners_close(server->listeners);
    request_builders_stop(&server->request_builders);
    /* A build cannot be interrupted, and the store is whole at every moment, so it is not waited for. */
    bool idle = builder_stop(&server->builder);
    worker_loops_stop(&server->pool);
    if (!idle)
        _exit(0);
    worker_loops_free(&server->pool);
    builder_free(&server->builder);
    request_builders_free(&server->request_builders);
    for (size_t i = 0; i < EVENTS; i++)
        if (server->events[i])
            event_free(server->events[i]);
    if (server->base)
        event_base_free(server->base);
    close(server->signals);
}

bool server_run(struct registry *registry, struct listeners *listeners, struct error *error) {
    struct server server = {.listeners = listeners,
                            .pool = {.metrics = registry->metrics,
                                     .builder = &server.builder,
                                     .request_builders = &server.request_builders},
                            .builder = {.registry = registry,
                                        .deliver = worker_deliver,
                                        .lock = PTHREAD_MUTEX_INITIALIZER,
                                        .changed = PTHREAD_COND_INITIALIZER},
                            .request_builders = {.deliver = worker_deliver,
                                                 .lock = PTHREAD_MUTEX_INITIALIZER,
                                                 .changed = PTHREAD_COND_INITIALIZER},
                            .signals = -1};
    sigset_t signals = handled_signals();
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    registry->publish = publish;
    registry->context = &server;
    follow_limits(&server, &registry->current.policy->limits);
    bool ok = listeners_bind(listeners, error) &&
              (add_events(&server) || FAIL(error, INTERNAL, "cannot set up the event loop: %s", strerror(errno))) &&
              worker_loops_start(&server.pool, &registry->current, error) && builder_start(&server.builder, error) &&
              request_builders_start(&server.request_builders, server.pool.count, error);
    if (ok) {
        worker_pool_order(&server.pool, ORDER_REPORT);
        for (size_t i = 0; i < listeners->count; i++)
            log_info("listening on %s", address_text(&listeners->all[i].address).text);
        notify_ready(registry_totals(registry), NULL);
        registry->store->kind->watch(registry->store, builder_follow, &server.builder);
        event_base_dispatch(server.base);
    }
    stop(&server);
    registry->store->kind->watch(registry->store, NULL, NULL);
    registry->context = NULL;
    return ok;
}
