#include "daemon/manager.h"

#include <sys/resource.h>
#include <unistd.h>

#include "daemon/edit.h"
#include "daemon/log.h"
#include "daemon/notify.h"

enum { BUILD_NICENESS = 10 };

static void reload(struct registry *registry, struct buf *reply, struct problem *problem) {
    notify_reloading();
    if (registry_reload(registry, reply, problem)) {
        problem->code = NO_PROBLEM;
        registry->metrics->reloads++;
        log_info("reloaded");
    } else {
        registry->metrics->failed_reloads++;
        log_error("reload failed, so nothing changed: %s", problem->message);
    }
    notify_ready(&registry->current.catalog, problem->code ? problem->message : NULL);
}

static bool go_together(const struct task *a, const struct task *b) {
    if (a->op == OP_RELOAD || b->op == OP_RELOAD)
        return a->op == b->op;
    return slice_equal(request_text(&a->request, FIELD_SET), request_text(&b->request, FIELD_SET));
}

/* The first task and all that one build can serve with it. A connection has one task at a time, so no order that a
 * client could know of is changed. */
static struct task_queue take_batch(struct task_queue *waiting) {
    struct task_queue batch = {0}, rest = {0};
    for (struct task *task; (task = task_queue_take(waiting));)
        task_queue_add(!batch.first || go_together(batch.first, task) ? &batch : &rest, task);
    *waiting = rest;
    return batch;
}

static void run_batch(struct manager *manager, struct task *first) {
    if (first->op != OP_RELOAD) {
        edit_set(manager->registry, first);
        notify_status(&manager->registry->current.catalog);
        return;
    }
    reload(manager->registry, &first->reply, &first->problem);
    for (struct task *task = first->next; task; task = task->next) {
        task->problem = first->problem;
        buf_add(&task->reply, first->reply.data, first->reply.length);
    }
}

static void reload_by_signal(struct manager *manager) {
    struct buf reply = {0};
    struct problem problem;
    reload(manager->registry, &reply, &problem);
    buf_free(&reply);
}

static void *run(void *context) {
    struct manager *manager = context;
    pthread_setname_np(pthread_self(), "matchd-build");
    /* On Linux this applies to the one thread. */
    setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, 0) + BUILD_NICENESS);
    pthread_mutex_lock(&manager->lock);
    while (!manager->stopping) {
        bool by_signal = manager->reload_wanted;
        struct task_queue batch = take_batch(&manager->waiting);
        manager->reload_wanted = false;
        manager->busy = by_signal || batch.first;
        if (!manager->busy) {
            pthread_cond_wait(&manager->changed, &manager->lock);
            continue;
        }
        pthread_mutex_unlock(&manager->lock);
        if (by_signal)
            reload_by_signal(manager);
        if (batch.first)
            run_batch(manager, batch.first);
        pthread_mutex_lock(&manager->lock);
        for (struct task *task; (task = task_queue_take(&batch));)
            manager->deliver(task);
    }
    pthread_mutex_unlock(&manager->lock);
    return NULL;
}

bool manager_start(struct manager *manager, struct problem *problem) {
    int error = pthread_create(&manager->thread, NULL, run, manager);
    manager->started = error == 0;
    return manager->started || FAIL(problem, INTERNAL, "cannot start a thread: %s", strerror(error));
}

void manager_submit(struct manager *manager, struct task *task) {
    pthread_mutex_lock(&manager->lock);
    task_queue_add(&manager->waiting, task);
    pthread_cond_signal(&manager->changed);
    pthread_mutex_unlock(&manager->lock);
}

void manager_reload(struct manager *manager) {
    pthread_mutex_lock(&manager->lock);
    manager->reload_wanted = true;
    pthread_cond_signal(&manager->changed);
    pthread_mutex_unlock(&manager->lock);
}

bool manager_stop(struct manager *manager) {
    pthread_mutex_lock(&manager->lock);
    bool idle = !manager->busy;
    manager->stopping = true;
    pthread_cond_signal(&manager->changed);
    pthread_mutex_unlock(&manager->lock);
    if (idle && manager->started)
        pthread_join(manager->thread, NULL);
    return idle;
}

void manager_free(struct manager *manager) {
    for (struct task *task; (task = task_queue_take(&manager->waiting));)
        task_free(task);
}
