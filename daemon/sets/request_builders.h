/* The threads that build those request sets that are too much for a worker's turn. They share nothing with the
 * builder, so a request never waits for an edit, nor an edit for a request. A connection has one task at a time, so
 * first in, first out gives each its turn. */
#ifndef DAEMON_SETS_REQUEST_BUILDERS_H
#define DAEMON_SETS_REQUEST_BUILDERS_H

#include <pthread.h>

#include "daemon/sets/admin_task.h"

/* A set counts towards max_buffered_bytes only once it is built, so this bounds the memory that does not. */
enum { MAX_REQUEST_BUILDERS = 4 };

struct request_builders {
    void (*deliver)(struct admin_task *task); /* gives a finished task back to its worker */
    pthread_t threads[MAX_REQUEST_BUILDERS];
    size_t count;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t changed;
    struct admin_queue waiting;
    bool stopping;
};

/* Starts a thread for each worker, up to the limit. */
bool request_builders_start(struct request_builders *builders, size_t workers, struct error *error);
void request_builders_submit(struct request_builders *builders, struct admin_task *task);
/* Waits for the builds that have begun. */
void request_builders_stop(struct request_builders *builders);
/* Frees tasks that were never begun. No worker may be running. */
void request_builders_free(struct request_builders *builders);

#endif
