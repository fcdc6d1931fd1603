/* The one thread that reloads and edits, so that workers never build a set or wait for a disk. */
#ifndef DAEMON_MANAGER_H
#define DAEMON_MANAGER_H

#include <pthread.h>

#include "daemon/registry.h"

struct manager {
    struct registry *registry;
    void (*deliver)(struct task *task); /* gives a finished task back to its worker */
    pthread_t thread;
    bool started;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t changed;
    struct task_queue waiting;
    bool reload_wanted, stopping, busy;
};

bool manager_start(struct manager *manager, struct problem *problem);
void manager_submit(struct manager *manager, struct task *task);
/* A reload that nobody waits for. */
void manager_reload(struct manager *manager);
/* Returns false at once, leaving the thread running, if it is in the middle of something. */
bool manager_stop(struct manager *manager);
/* Frees tasks that were never begun. No worker may be running. */
void manager_free(struct manager *manager);

#endif
