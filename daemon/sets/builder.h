/* The one thread that reloads, edits and follows the store, so that workers never build a set or wait for a disk or a
 * database. */
#ifndef DAEMON_SETS_BUILDER_H
#define DAEMON_SETS_BUILDER_H

#include <pthread.h>

#include "base/error.h"
#include "daemon/sets/admin_task.h"
#include "daemon/sets/registry.h"

struct builder {
    struct registry *registry;
    void (*deliver)(struct admin_task *task); /* gives a finished task back to its worker */
    pthread_t thread;
    bool started;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t changed;
    struct admin_queue waiting;
    bool reload_wanted, follow_wanted, stopping, busy;
};

bool builder_start(struct builder *builder, struct error *error);
void builder_submit(struct builder *builder, struct admin_task *task);
/* A reload that nobody waits for. */
void builder_reload(struct builder *builder);
/* Has the builder catch up with the store. `builder` is a struct builder. */
void builder_follow(void *builder);
/* Returns false at once, leaving the thread running, if it is in the middle of something. */
bool builder_stop(struct builder *builder);
/* Frees tasks that were never begun. No worker may be running. */
void builder_free(struct builder *builder);

#endif
