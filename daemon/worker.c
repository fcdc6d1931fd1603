#include "daemon/worker.h"

#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "daemon/connection.h"

enum { TICK_MICROSECONDS = 200000 };

void worker_order(struct worker *worker, enum worker_order order) {
    pthread_mutex_lock(&worker->lock);
    worker->orders |= order;
    pthread_mutex_unlock(&worker->lock);
    eventfd_write(worker->bell, 1);
}

void worker_deliver(struct task *task) {
    struct worker *worker = task->worker;
    pthread_mutex_lock(&worker->lock);
    task_queue_add(&worker->finished, task);
    pthread_mutex_unlock(&worker->lock);
    eventfd_write(worker->bell, 1);
}

void crew_order(struct crew *crew, enum worker_order order) {
    for (size_t i = 0; i < crew->count; i++)
        worker_order(&crew->workers[i], order);
}

void crew_publish(struct crew *crew, const struct snapshot *snapshot) {
    for (size_t i = 0; i < crew->count; i++)
        crew->workers[i].next = *snapshot;
    crew_order(crew, ORDER_SNAPSHOT);
    for (size_t waiting = crew->count; waiting;)
        waiting -= sem_wait(&crew->acknowledged) == 0;
}

void crew_assign(struct crew *crew, struct connection *connection) {
    struct worker *best = crew->workers;
    for (size_t i = 1; i < crew->count; i++)
        best = crew->workers[i].load < best->load ? &crew->workers[i] : best;
    best->load++;
    connection->worker = best;
    pthread_mutex_lock(&best->lock);
    LIST_INSERT_HEAD(&best->arrivals, connection, link);
    pthread_mutex_unlock(&best->lock);
    eventfd_write(best->bell, 1);
}

/* ---- On the worker's thread ---- */

/* Over max_buffered_bytes, the connection that holds most goes, on whichever worker it is. */
static void shed(struct worker *worker) {
    struct crew *crew = worker->crew;
    while (crew->metrics->buffered > desk_limits(&worker->desk)->max_buffered_bytes) {
        struct connection *largest = NULL, *connection;
        LIST_FOREACH(connection, &worker->connections, link) {
            if (connection->held > (largest ? largest->held : 0))
                largest = connection;
        }
        worker->largest = largest ? largest->held : 0;
        for (size_t i = 0; i < crew->count; i++) {
            if (crew->workers[i].largest > worker->largest) {
                worker_order(&crew->workers[i], ORDER_SHED);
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
        struct task *task = task_queue_take(&worker->finished);
        if (arrival)
            LIST_REMOVE(arrival, link);
        pthread_mutex_unlock(&worker->lock);
        if (!arrival && !task)
            return;
        if (arrival)
            connection_start(arrival);
        if (task && task->connection)
            connection_resume(task->connection);
        else
            task_free(task);
    }
}

static void on_bell(evutil_socket_t fd, short what, void *context) {
    struct worker *worker = context;
    eventfd_t rings;
    (void)what;
    eventfd_read(fd, &rings);
    pthread_mutex_lock(&worker->lock);
    unsigned orders = worker->orders;
    worker->orders = 0;
    pthread_mutex_unlock(&worker->lock);
    worker->desk.now = clock_now();
    if (orders & ORDER_SNAPSHOT) {
        worker->desk.snapshot = worker->next;
        sem_post(&worker->crew->acknowledged);
    }
    if (orders & ORDER_DRAIN) {
        worker->desk.draining = true;
        worker->drain_started = worker->desk.now;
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
    strftime(worker->desk.date, sizeof worker->desk.date, "%a, %d %b %Y %H:%M:%S GMT", gmtime_r(&seconds, &utc));
    worker->desk.now = clock_now();
    for (struct connection *c = LIST_FIRST(&worker->connections), *next; c; c = next) {
        next = LIST_NEXT(c, link);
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

/* ---- Starting and stopping ---- */

static bool start_worker(struct worker *worker) {
    struct event_config *config = event_config_new();
    if (!config)
        return false;
    event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK);
    worker->base = event_base_new_with_config(config);
    event_config_free(config);
    worker->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (!worker->base || worker->bell < 0)
        return false;
    worker->on_bell = event_new(worker->base, worker->bell, EV_READ | EV_PERSIST, on_bell, worker);
    worker->on_tick = event_new(worker->base, -1, EV_PERSIST, on_tick, worker);
    if (!worker->on_bell || !worker->on_tick || event_add(worker->on_bell, NULL) != 0 ||
        event_add(worker->on_tick, &(struct timeval){0, TICK_MICROSECONDS}) != 0)
        return false;
    errno = pthread_create(&worker->thread, NULL, run, worker);
    worker->started = errno == 0;
    return worker->started;
}

bool crew_start(struct crew *crew, const struct snapshot *snapshot, struct problem *problem) {
    sem_init(&crew->acknowledged, 0, 0);
    crew->workers = calloc(crew->metrics->workers, sizeof *crew->workers);
    if (!crew->workers)
        return FAIL_NO_MEMORY(problem);
    for (; crew->count < crew->metrics->workers; crew->count++) {
        struct worker *worker = &crew->workers[crew->count];
        pthread_mutex_init(&worker->lock, NULL);
        worker->crew = crew;
        worker->bell = -1;
        worker->desk.snapshot = *snapshot;
        worker->desk.metrics = crew->metrics;
        worker->desk.number = crew->count;
    }
    for (size_t i = 0; i < crew->count; i++)
        if (!start_worker(&crew->workers[i]))
            return FAIL(problem, INTERNAL, "cannot start a worker: %s", strerror(errno));
    return true;
}

void crew_stop(struct crew *crew) {
    crew_order(crew, ORDER_STOP);
    for (size_t i = 0; i < crew->count; i++)
        if (crew->workers[i].started)
            pthread_join(crew->workers[i].thread, NULL);
}

void crew_free(struct crew *crew) {
    for (struct worker *worker = crew->workers; worker && worker < crew->workers + crew->count; worker++) {
        if (worker->on_bell)
            event_free(worker->on_bell);
        if (worker->on_tick)
            event_free(worker->on_tick);
        if (worker->base)
            event_base_free(worker->base);
        close(worker->bell);
        acm_scan_free(worker->desk.scan);
        buf_free(&worker->spare_in);
        buf_free(&worker->spare_out);
    }
    free(crew->workers);
}
