#include "daemon/sets/request_builders.h"

#include <sys/resource.h>
#include <unistd.h>

enum { NICENESS = 10 };

/* NULL once it is time to stop. */
static struct admin_task *next_task(struct request_builders *builders) {
    struct admin_task *task = NULL;
    pthread_mutex_lock(&builders->lock);
    while (!builders->stopping && !(task = admin_queue_take(&builders->waiting)))
        pthread_cond_wait(&builders->changed, &builders->lock);
    pthread_mutex_unlock(&builders->lock);
    return task;
}

static void *run(void *context) {
    struct request_builders *builders = context;
    pthread_setname_np(pthread_self(), "matchd-request");
    /* On Linux this applies to the one thread. */
    setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, 0) + NICENESS);
    for (struct admin_task *task; (task = next_task(builders));) {
        if (!task->build.abandoned)
            task->build.set = request_set_build(&task->request, task->build.sizes, &task->error);
        builders->deliver(task);
    }
    return NULL;
}

bool request_builders_start(struct request_builders *builders, size_t workers, struct error *error) {
    for (; builders->count < MIN(workers, MAX_REQUEST_BUILDERS); builders->count++) {
        int errnum = pthread_create(&builders->threads[builders->count], NULL, run, builders);
        if (errnum)
            return FAIL(error, INTERNAL, "cannot start a thread: %s", strerror(errnum));
    }
    return true;
}

void request_builders_submit(struct request_builders *builders, struct admin_task *task) {
    pthread_mutex_lock(&builders->lock);
    admin_queue_add(&builders->waiting, task);
    pthread_mutex_unlock(&builders->lock);
    pthread_cond_signal(&builders->changed);
}

void request_builders_stop(struct request_builders *builders) {
    pthread_mutex_lock(&builders->lock);
    builders->stopping = true;
    pthread_cond_broadcast(&builders->changed);
    pthread_mutex_unlock(&builders->lock);
    while (builders->count)
        pthread_join(builders->threads[--builders->count], NULL);
}

void request_builders_free(struct request_builders *builders) {
    for (struct admin_task *task; (task = admin_queue_take(&builders->waiting));)
        admin_task_free(task);
}
