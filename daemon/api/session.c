#include "daemon/api/session.h"

#define TOO_MANY "the daemon has max_connections open; try again later"

enum step session_step(struct session *session) {
    if (UNLIKELY(session->protocol == SPEAKS_UNKNOWN)) {
        struct slice input = session_input(session);
        if (!input.length)
            return session->ended ? STEP_CLOSE : STEP_INPUT;
        session->protocol = input.data[0] >= 'A' && input.data[0] <= 'Z' ? SPEAKS_HTTP : SPEAKS_LINES;
        if (session->refused)
            return session_overload(session, NULL);
    }
    enum step step = session->protocol == SPEAKS_LINES ? lines_step(session) : http_step(session);
    return session->out.failed ? STEP_ABORT : step;
}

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

static void drop_state(struct session *session) {
    if (session->job.set)
        scan_job_end(&session->job, session->context, &session->streams, false);
    if (session->task && session->task->connection && !session->task->done)
        session->task->connection = NULL;
    else
        admin_task_free(session->task);
    session->task = NULL;
    streams_free(&session->streams, session->context);
    buf_free(&session->in);
    http_release(session);
    session->used = 0;
}

enum step session_overload(struct session *session, const char *why) {
    struct error error;
    error_set(&error, OVERLOADED, "%s", why ? why : TOO_MANY);
    session_begin(session, OP_OTHER);
    /* An edit that is under way may yet be made, so it must not be called refused. */
    bool told = !session->task &&
                (session->protocol == SPEAKS_HTTP ? http_refuse : lines_refuse)(session, &error) != STEP_ABORT;
    drop_state(session);
    return told && !session->out.failed ? STEP_CLOSE : STEP_ABORT;
}

bool session_is_busy(const struct session *session) {
    return session->used < session->in.length || session->job.set || session->task || session->lines.skipping ||
           session->http.state != AWAIT_HEAD;
}

size_t session_memory(const struct session *session) {
    const struct exchange *http = &session->http;
    return session->in.capacity + session->out.capacity + session->streams.memory + http->target.capacity +
           http->content.capacity + http->answer.capacity + http->conditions.if_match.capacity +
           http->conditions.if_none_match.capacity + (session->job.scan ? acm_scan_memory(session->job.scan) : 0);
}

void session_free(struct session *session) {
    drop_state(session);
    buf_free(&session->out);
}
