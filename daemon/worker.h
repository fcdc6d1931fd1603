/* A thread with its own event loop and its own connections. */
#ifndef DAEMON_WORKER_H
#define DAEMON_WORKER_H

#include <semaphore.h>
#include <sys/queue.h>

#include "daemon/desk.h"
#include "daemon/manager.h"

LIST_HEAD(connection_list, connection);

/* What all workers share. */
struct crew {
    struct worker *workers;
    size_t count;
    struct metrics *metrics;
    struct manager *manager;
    sem_t acknowledged;    /* posted by each worker as it takes a snapshot */
    atomic_size_t refused; /* connections that are open only to be told that there are too many */
};

enum worker_order { ORDER_SNAPSHOT = 1, ORDER_DRAIN = 2, ORDER_STOP = 4, ORDER_SHED = 8, ORDER_REPORT = 16 };

struct worker {
    struct crew *crew;
    struct event_base *base;
    struct connection_list connections;
    struct buf spare_in, spare_out; /* lent to a connection for its turn, so that an idle one holds no buffers */
    uint64_t drain_started;
    struct desk desk;

    /* Other threads read these. */
    atomic_size_t load;    /* connections */
    atomic_size_t largest; /* no connection of this worker holds more memory */
    atomic_bool reported;  /* it has obeyed ORDER_REPORT */

    pthread_t thread;
    bool started;
    int bell; /* an eventfd */
    struct event *on_bell, *on_tick;

    pthread_mutex_t lock; /* guards what follows */
    unsigned orders;
    struct snapshot next;
    struct connection_list arrivals;
    struct task_queue finished;
};

bool crew_start(struct crew *crew, const struct snapshot *snapshot, struct problem *problem);
/* Cuts what connections are left, and ends the threads. */
void crew_stop(struct crew *crew);
void crew_free(struct crew *crew);
void crew_order(struct crew *crew, enum worker_order order);
/* Returns once no worker uses an earlier snapshot. */
void crew_publish(struct crew *crew, const struct snapshot *snapshot);
/* Gives a new connection to the worker with the fewest. */
void crew_assign(struct crew *crew, struct connection *connection);
void worker_deliver(struct task *task);
void worker_order(struct worker *worker, enum worker_order order);

#endif
