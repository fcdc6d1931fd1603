/* A thread with its own event loop and its own connections. */
#ifndef DAEMON_NET_WORKER_H
#define DAEMON_NET_WORKER_H

#include <semaphore.h>
#include <sys/queue.h>

#include "daemon/api/worker_context.h"
#include "daemon/sets/builder.h"

LIST_HEAD(connection_list, connection);

/* What all workers share. */
struct worker_pool {
    struct worker *workers;
    size_t count;
    struct metrics *metrics;
    struct builder *builder;
    sem_t acknowledged;    /* posted by each worker as it takes a snapshot */
    atomic_size_t refused; /* connections that are open only to be told that there are too many */
};

enum worker_order { ORDER_SNAPSHOT = 1, ORDER_DRAIN = 2, ORDER_STOP = 4, ORDER_SHED = 8, ORDER_REPORT = 16 };

struct worker {
    struct worker_pool *pool;
    struct event_base *base;
    struct connection_list connections;
    struct buf spare_in, spare_out; /* lent to a connection for its turn, so that an idle one holds no buffers */
    uint64_t drain_started;
    struct worker_context context;

    /* Other threads read these. */
    atomic_size_t load;    /* connections */
    atomic_size_t largest; /* no connection of this worker holds more memory */
    atomic_bool reported;  /* it has obeyed ORDER_REPORT */

    pthread_t thread;
    bool started;
    int wake_fd; /* an eventfd */
    struct event *on_wake, *on_tick;

    pthread_mutex_t lock; /* guards what follows */
    unsigned orders;
    struct snapshot next;
    struct connection_list arrivals;
    struct admin_queue finished;
};

bool worker_pool_start(struct worker_pool *pool, const struct snapshot *snapshot, struct error *error);
/* Cuts what connections are left, and ends the threads. */
void worker_pool_stop(struct worker_pool *pool);
void worker_pool_free(struct worker_pool *pool);
void worker_pool_order(struct worker_pool *pool, enum worker_order order);
/* Returns once no worker uses an earlier snapshot. */
void worker_pool_publish(struct worker_pool *pool, const struct snapshot *snapshot);
/* Gives a new connection to the worker with the fewest. */
void worker_pool_assign(struct worker_pool *pool, struct connection *connection);
void worker_deliver(struct admin_task *task);
void worker_order(struct worker *worker, enum worker_order order);

#endif
