#include "daemon/sets/builder.h"

#include <sys/resource.h>
#include <unistd.h>

#include "daemon/sets/edit.h"
#include "daemon/telemetry/log.h"
#include "daemon/telemetry/notify.h"

enum { BUILD_NICENESS = 10 };

static void reload(struct registry *registry, struct buf *reply, struct error *error) {
    notify_reloading();
    if (registry_reload(registry, reply, error)) {
        error->code = NO_ERROR;
        registry->metrics->reloads++;
        log_info("reloaded");
    } else {
        registry->metrics->failed_reloads++;
        log_error("reload failed, so nothing changed: %s", error->message);
    }
    notify_ready(registry_totals(registry), error->code ? error->message : NULL);
}

static bool go_together(const struct admin_task *a, const struct admin_task *b) {
    if (a->op == OP_RELOAD || b->op == OP_RELOAD)
        return a->op == b->op;
    return slice_equal(request_text(&a->request, FIELD_SET), request_text(&b->request, FIELD_SET));
}

/* Takes the first task and every other that can share its build: all reloads, or all edits of the same set. Tasks may
 * overtake each other, but no client can tell, since a connection has only one at a time. */
static struct admin_queue take_batch(struct admin_queue *waiting) {
    struct admin_queue batch = {0}, rest = {0};
    for (struct admin_task *task; (task = admin_queue_take(waiting));)
        admin_queue_add(!batch.first || go_together(batch.first, task) ? &batch : &rest, task);
    *waiting = rest;
    return batch;
}

static void run_batch(struct builder *builder, struct admin_task *first) {
    if (first->op != OP_RELOAD) {
        edit_set(builder->registry, first);
        notify_status(registry_totals(builder->registry));
        return;
    }
    reload(builder->registry, &first->reply, &first->error);
    for (struct admin_task *task = first->next; task; task = task->next) {
        task->error = first->error;
        buf_add(&task->reply, first->reply.data, first->reply.length);
    }
}

static void reload_by_signal(struct builder *builder) {
    struct buf reply = {0};
    struct error error;
    reload(builder->registry, &reply, &error);
    buf_free(&reply);
}

/* A client that has its reply may stop the daemon next, so `busy` must be right by then. */
static void deliver_batch(struct builder *builder, struct admin_queue *batch, bool stays_busy) {
    pthread_mutex_lock(&builder->lock);
    builder->busy = stays_busy;
    for (struct admin_task *task; (task = admin_queue_take(batch));)
        builder->deliver(task);
    pthread_mutex_unlock(&builder->lock);
}

static void follow(struct registry *registry) {
    if (registry->store->kind->follow(registry->store))
        notify_ready(registry_totals(registry), NULL);
}

static void *run(void *context) {
    struct builder *builder = context;
    pthread_setname_np(pthread_self(), "matchd-build");
    /* On Linux this applies to the one thread. */
    setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, 0) + BUILD_NICENESS);
    pthread_mutex_lock(&builder->lock);
    while (!builder->stopping) {
        bool by_signal = builder->reload_wanted, following = builder->follow_wanted;
        struct admin_queue batch = take_batch(&builder->waiting);
        builder->reload_wanted = builder->follow_wanted = false;
        builder->busy = by_signal || following || batch.first;
        if (!builder->busy) {
            pthread_cond_wait(&builder->changed, &builder->lock);
            continue;
        }
        pthread_mutex_unlock(&builder->lock);
        if (by_signal)
            reload_by_signal(builder);
        if (batch.first)
            run_batch(builder, batch.first);
        deliver_batch(builder, &batch, following);
        if (following)
            follow(builder->registry);
        pthread_mutex_lock(&builder->lock);
    }
    pthread_mutex_unlock(&builder->lock);
    return NULL;
}

bool builder_start(struct builder *builder, struct error *error) {
    int errnum = pthread_create(&builder->thread, NULL, run, builder);
    builder->started = errnum == 0;
    return builder->started || FAIL(error, INTERNAL, "cannot start a thread: %s", strerror(errnum));
}

void builder_submit(struct builder *builder, struct admin_task *task) {
    task->submitted = clock_now();
    pthread_mutex_lock(&builder->lock);
    admin_queue_add(&builder->waiting, task);
    pthread_cond_signal(&builder->changed);
    pthread_mutex_unlock(&builder->lock);
}

static void ask_for(struct builder *builder, bool *wanted) {
    pthread_mutex_lock(&builder->lock);
    *wanted = true;
    pthread_cond_signal(&builder->changed);
    pthread_mutex_unlock(&builder->lock);
}

void builder_reload(struct builder *builder) {
    ask_for(builder, &builder->reload_wanted);
}

void builder_follow(void *builder) {
    ask_for(builder, &((struct builder *)builder)->follow_wanted);
}

bool builder_stop(struct builder *builder) {
    pthread_mutex_lock(&builder->lock);
    bool idle = !builder->busy;
    builder->stopping = true;
    pthread_cond_signal(&builder->changed);
    pthread_mutex_unlock(&builder->lock);
    if (idle && builder->started)
        pthread_join(builder->thread, NULL);
    else if (builder->started)
        pthread_detach(builder->thread);
    return idle;
}

void builder_free(struct builder *builder) {
    for (struct admin_task *task; (task = admin_queue_take(&builder->waiting));)
        admin_task_free(task);
}
