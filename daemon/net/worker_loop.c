#include "daemon/net/worker_loop.h"

#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

enum { TICK_MICROSECONDS = 200000 };

/* ---- On the worker's thread ---- */

/* While the daemon is over max_buffered_bytes, closes the connection that holds the most memory. If another worker may
 * have a larger one, the order is passed to that worker. */
static void shed(struct worker *worker) {
    struct worker_pool *pool = worker->pool;
    while (pool->metrics->buffered > context_limits(&worker->context)->max_buffered_bytes) {
        struct connection *largest = NULL, *connection;
        LIST_FOREACH(connection, &worker->connections, entry) {
            if (connection->held > (largest ? largest->held : 0))
                largest = connection;
        }
        worker->largest = largest ? largest->held : 0;
        for (size_t i = 0; i < pool->count; i++) {
            if (pool->workers[i].largest > worker->largest) {
                worker_order(&pool->workers[i], ORDER_SHED);
                return;
            }
        }
        if (!largest)
            return;
        connection_evict(largest);
    }
}

static void take_deliveries(struct worker *worker) {
    for (;;) {
        pthread_mutex_lock(&worker->lock);
        struct connection *arrival = LIST_FIRST(&worker->arrivals);
        struct admin_task *task = admin_queue_take(&worker->finished);
        if (arrival)
            LIST_REMOVE(arrival, entry);
        pthread_mutex_unlock(&worker->lock);
        if (!arrival && !task)
            return;
        if (arrival)
            connection_start(arrival);
        if (task && task->connection)
            connection_resume(task->connection);
        else
            admin_task_free(task);
    }
}

static void on_wake(evutil_socket_t fd, short what, void *context) {
    struct worker *worker = context;
    eventfd_t wakeups;
    (void)what;
    eventfd_read(fd, &wakeups);
    pthread_mutex_lock(&worker->lock);
    unsigned orders = worker->orders;
    worker->orders = 0;
    pthread_mutex_unlock(&worker->lock);
    worker->context.now = clock_now();
    worker_take_snapshot(worker);
    if (orders & ORDER_DRAIN) {
        worker->context.draining = true;
        worker->drain_started = worker->context.now;
    }
    take_deliveries(worker);
    if (orders & (ORDER_SHED | ORDER_SNAPSHOT))
        shed(worker);
    if (orders & ORDER_REPORT)
        worker->reported = true;
    if (orders & ORDER_STOP)
        event_base_loopbreak(worker->base);
}

/* One sweep for all timeouts costs less than moving a timer for every request. */
static void on_tick(evutil_socket_t fd, short what, void *context) {
    struct worker *worker = context;
    struct tm utc;
    time_t seconds = time(NULL);
    (void)fd, (void)what;
    strftime(worker->context.date, sizeof worker->context.date, "%a, %d %b %Y %H:%M:%S GMT", gmtime_r(&seconds, &utc));
    worker->context.now = clock_now();
    for (struct connection *c = LIST_FIRST(&worker->connections), *next; c; c = next) {
        next = LIST_NEXT(c, entry);
        connection_check(c);
    }
}

static void *run(void *context) {
    struct worker *worker = context;
    pthread_setname_np(pthread_self(), "matchd-worker");
    on_tick(-1, 0, worker);
    event_base_dispatch(worker->base);
    while (!LIST_EMPTY(&worker->connections))
        connection_cut(LIST_FIRST(&worker->connections));
    return NULL;
}

/* ---- On the main thread ---- */

static bool start_worker(struct worker *worker) {
    struct event_config *config = event_config_new();
    if (!config)
        return false;
    event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK);
    worker->base = event_base_new_with_config(config);
    event_config_free(config);
    worker->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (!worker->base || worker->wake_fd < 0)
        return false;
    worker->on_wake = event_new(worker->base, worker->wake_fd, EV_READ | EV_PERSIST, on_wake, worker);
    worker->on_tick = event_new(worker->base, -1, EV_PERSIST, on_tick, worker);
    if (!worker->on_wake || !worker->on_tick || event_add(worker->on_wake, NULL) != 0 ||
        event_add(worker->on_tick, &(struct timeval){0, TICK_MICROSECONDS}) != 0)
        return false;
    errno = pthread_create(&worker->thread, NULL, run, worker);
    worker->started = errno == 0;
    return worker->started;
}

bool worker_loops_start(struct worker_pool *pool, const struct snapshot *snapshot, struct error *error) {
    sem_init(&pool->acknowledged, 0, 0);
    pool->workers = calloc(pool->metrics->workers, sizeof *pool->workers);
    if (!pool->workers)
        return FAIL_NO_MEMORY(error);
    for (; pool->count < pool->metrics->workers; pool->count++) {
        struct worker *worker = &pool->workers[pool->count];
        pthread_mutex_init(&worker->lock, NULL);
        worker->pool = pool;
        worker->wake_fd = -1;
        worker->context.snapshot = *snapshot;
        worker->context.metrics = pool->metrics;
        worker->context.number = pool->count;
    }
    for (size_t i = 0; i < pool->count; i++)
        if (!start_worker(&pool->workers[i]))
            return FAIL(error, INTERNAL, "cannot start a worker: %s", strerror(errno));
    return true;
}

void worker_loops_stop(struct worker_pool *pool) {
    worker_pool_order(pool, ORDER_STOP);
    for (size_t i = 0; i < pool->count; i++)
        if (pool->workers[i].started)
            pthread_join(pool->workers[i].thread, NULL);
}

void worker_loops_free(struct worker_pool *pool) {
    for (struct worker *worker = pool->workers; worker && worker < pool->workers + pool->count; worker++) {
        if (worker->on_wake)
            event_free(worker->on_wake);
        if (worker->on_tick)
            event_free(worker->on_tick);
        if (worker->base)
            event_base_free(worker->base);
        close(worker->wake_fd);
        acm_scan_free(worker->context.scan);
        warm_tables_free(&worker->context.warm_tables);
        buf_free(&worker->spare_in);
        buf_free(&worker->spare_out);
    }
    free(pool->workers);
}

void worker_loops_assign(struct worker_pool *pool, struct connection *connection) {
    struct worker *best = pool->workers;
    for (size_t i = 1; i < pool->count; i++)
        best = pool->workers[i].load < best->load ? &pool->workers[i] : best;
    best->load++;
    connection->worker = best;
    pthread_mutex_lock(&best->lock);
    LIST_INSERT_HEAD(&best->arrivals, connection, entry);
    pthread_mutex_unlock(&best->lock);
    eventfd_write(best->wake_fd, 1);
}
