#include "daemon/api/session.h"

#include <assert.h>

#include "proto/reply.h"

void session_finish(struct session *session, enum error_code outcome) {
    struct worker_context *context = session->context;
    if (session->job.set)
        scan_job_end(&session->job, context, &session->streams, outcome == NO_ERROR);
    session->retractable = 0;
    context->now = clock_now();
    metrics_count_request(context_metrics(context), session->op, outcome, context->now - session->started);
}

enum error_code session_take_task(struct session *session, struct buf *out) {
    struct admin_task *task = session->task;
    assert(task->done);
    if (task->reply.failed && !task->error.code)
        error_set(&task->error, INTERNAL, "out of memory");
    enum error_code outcome = task->error.code;
    if (outcome) {
        reply_error(out, &task->request, &task->error);
    } else {
        reply_open(out, true, &task->request);
        buf_add(out, task->reply.data, task->reply.length);
        reply_close(out);
    }
    admin_task_free(task);
    session->task = NULL;
    return outcome;
}

void session_pause(struct session *session) {
    scan_job_pause(&session->job);
}

/* A task that another thread still has is disowned, and the worker frees it when it comes back. */
void session_drop_task(struct session *session) {
    struct admin_task *task = session->task;
    if (task && task->connection && !task->done) {
        task->connection = NULL;
        task->build.abandoned = true;
    } else {
        admin_task_free(task);
    }
    session->task = NULL;
}

void session_drop_state(struct session *session) {
    if (session->job.set)
        scan_job_end(&session->job, session->context, &session->streams, false);
    session_drop_task(session);
    streams_free(&session->streams, session->context);
    buf_free(&session->in);
    exchange_release(&session->http, session->context);
    session->used = 0;
}

bool session_is_busy(const struct session *session) {
    return session->used < session->in.length || session->job.set || session->task || session->lines.skipping ||
           session->http.state != AWAIT_HEAD;
}

size_t session_memory(const struct session *session) {
    return session->in.capacity + session->out.capacity + session->streams.memory + exchange_memory(&session->http) +
           scan_job_memory(&session->job) + (task_is_build(session->task) ? session->task->values.capacity : 0);
}

void session_free(struct session *session) {
    session_drop_state(session);
    buf_free(&session->out);
}
