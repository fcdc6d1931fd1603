/* A worker's state, and the messages that other threads send it. worker_loop.c runs its thread. */
#ifndef DAEMON_NET_WORKER_H
#define DAEMON_NET_WORKER_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "base/buf.h"
#include "daemon/api/worker_context.h"
#include "daemon/sets/admin_task.h"
#include "daemon/sets/builder.h"
#include "daemon/sets/registry.h"
#include "daemon/sets/request_builders.h"
#include "daemon/telemetry/metrics.h"

LIST_HEAD(connection_list, connection);

/* What all workers share. */
struct worker_pool {
    struct worker *workers;
    size_t count;
    struct metrics *metrics;
    struct builder *builder;
    struct request_builders *request_builders;
    atomic_size_t refused; /* connections that are open only to be told that there are too many */

    /* No lock guards `next`. The builder writes it before it raises `generation`, and not again until every worker has
     * read it and posted `acknowledged`. */
    struct snapshot next;
    atomic_size_t generation;
    sem_t acknowledged;
};

/* Bits, so that several can be pending. */
enum worker_order {
    ORDER_SNAPSHOT = 1, /* take the pool's `next`, even with no request to answer */
    ORDER_DRAIN = 2,    /* close connections as they become idle */
    ORDER_STOP = 4,     /* leave the event loop */
    ORDER_SHED = 8,     /* get back under max_buffered_bytes */
    ORDER_REPORT = 16,  /* set `reported`, for the watchdog */
};

struct worker {
    struct worker_pool *pool;
    struct event_base *base;
    struct connection_list connections;
    struct buf spare_in, spare_out; /* lent to a connection for its turn, so that an idle one holds no buffers */
    uint64_t drain_started;
    size_t generation; /* of its snapshot */
    struct worker_context context;

    /* Other threads read these. */
    atomic_size_t load;    /* connections */
    atomic_size_t largest; /* no connection of this worker holds more memory */
    atomic_bool reported;  /* it has obeyed ORDER_REPORT */

    pthread_t thread;
    bool started;
    int wake_fd; /* an eventfd, written after each message */
    struct event *on_wake, *on_tick;

    pthread_mutex_t lock; /* guards the three members below */
    unsigned orders;
    struct connection_list arrivals;
    struct admin_queue finished;
};

/* Any thread may call these. Each wakes the workers that it concerns. */
void worker_order(struct worker *worker, enum worker_order order);
void worker_pool_order(struct worker_pool *pool, enum worker_order order);

/* For the threads that run tasks. Gives a finished task back to its worker. */
void worker_deliver(struct admin_task *task);
/* For the builder's thread. Returns once no worker uses an earlier snapshot. */
void worker_pool_publish(struct worker_pool *pool, const struct snapshot *snapshot);
/* For the worker's thread, outside any step. Switches to the latest snapshot, if it has yet to. */
void worker_take_snapshot(struct worker *worker);

#endif
