#include "daemon/api/lines.h"

#include "daemon/api/op_scan.h"
#include "daemon/api/ops.h"

#define ANONYMOUS_LINE (16 * KIB) /* enough for ping and auth */

/* A later chunk of a stream may leave the operation out. */
static bool choose_op(struct call *call) {
    struct session *session = call->session;
    struct slice name = request_text(&call->request, FIELD_STREAM);
    if (request_has(&call->request, FIELD_OP))
        return op_named(request_text(&call->request, FIELD_OP), &session->op, &call->error);
    const struct stream *stream = name.data ? streams_find(&session->streams, name) : NULL;
    session->op = stream ? stream->options.op : OP_MATCH;
    return true;
}

/* Replaces the output from offset `start` on with an error reply. */
static enum step fail(struct call *call, size_t start) {
    call->out->length = start;
    call->out->failed = false;
    reply_error(call->out, &call->request, &call->error);
    session_finish(call->session, call->error.code);
    return STEP_AGAIN;
}

/* Attached bytes stand for a "base64" that is already decoded. */
static bool take_attached(struct call *call, struct slice bytes) {
    enum op op = call->session->op;
    if (op != OP_MATCH && op != OP_COUNT && op != OP_REPLACE)
        return FAIL(&call->error, BAD_REQUEST, "\"%s\" takes no attached bytes", op_names[op]);
    if (call->request.fields.present & INPUT_FIELDS)
        return FAIL(&call->error, BAD_REQUEST,
                    "attached bytes are the input, so leave out \"text\", \"base64\" and \"texts\"");
    fields_set_text(&call->request.fields, FIELD_BASE64, bytes);
    return true;
}

/* Follows an operation that began its reply at offset `start` of the output. */
static enum step first_step(struct call *call, size_t start) {
    struct session *session = call->session;
    enum scan_job_state state =
        session->job.set ? scan_job_run(&session->job, session->context, call->out) : SCAN_JOB_DONE;
    if (state == SCAN_JOB_FAILED || call->out->failed) {
        error_set(&call->error, INTERNAL, "out of memory");
        return fail(call, start);
    }
    if (state == SCAN_JOB_DONE) {
        session_finish(session, NO_ERROR);
        return STEP_AGAIN;
    }
    session->retractable = call->out->length - start;
    session->has_id = request_has(&call->request, FIELD_ID);
    if (session->has_id)
        session->id = call->request.fields.values[FIELD_ID];
    return STEP_AGAIN;
}

static enum step answer(struct call *call, struct line line) {
    call->session->attached = line.attached.data != NULL;
    size_t start = call->out->length;
    size_t max_rest = call->rights.admin ? SIZE_MAX : max_rest_bytes(context_limits(call->session->context));
    if (!request_read_json(&call->request, (char *)line.text.data, line.text.length, max_rest, &call->error) ||
        !choose_op(call) || (line.attached.data && !take_attached(call, line.attached)) || !op_run(call))
        return fail(call, start);
    return call->session->task ? STEP_TASK : first_step(call, start);
}

static enum step resume_scan(struct session *session) {
    struct call call;
    size_t start = session->out.length;
    call_init(&call, session, &session->out);
    return op_scan_resume(&call) ? first_step(&call, start) : fail(&call, start);
}

enum step lines_refuse(struct session *session, const struct error *error) {
    struct call call;
    call_init(&call, session, &session->out);
    call.error = *error;
    if (!session->job.set)
        return fail(&call, session->out.length);
    if (!session->retractable) {
        session_finish(session, error->code);
        return STEP_ABORT;
    }
    call.request.fields.present = session->has_id ? HAS(ID) : 0;
    call.request.fields.values[FIELD_ID] = session->id;
    return fail(&call, session->out.length - session->retractable);
}

static enum step continue_job(struct session *session) {
    size_t before = session->out.length;
    enum scan_job_state state = scan_job_run(&session->job, session->context, &session->out);
    session->retractable += session->retractable ? session->out.length - before : 0;
    if (state == SCAN_JOB_FAILED)
        return lines_refuse(session, &(struct error){INTERNAL, "out of memory"});
    if (state == SCAN_JOB_DONE)
        session_finish(session, NO_ERROR);
    return STEP_AGAIN;
}

static enum step next_request(struct session *session) {
    struct call call;
    struct line line;
    size_t used, limit = context_limits(session->context)->max_request_bytes;
    if (session->used == session->in.length)
        return session->ended ? STEP_CLOSE : STEP_INPUT;
    call_init(&call, session, &session->out);
    bool may_read = rights_check(&call.rights, NEED_READ, &call.error);
    enum line_result result = line_next(&session->lines, session_input(session), session->ended,
                                        may_read ? limit : MIN(limit, ANONYMOUS_LINE), &line, &used);
    session->used += used;
    if (result == LINE_INCOMPLETE)
        return session->ended ? STEP_CLOSE : STEP_INPUT;
    session_begin(session, OP_OTHER);
    if (result == LINE_READY)
        return answer(&call, line);
    if (result == LINE_CUT_SHORT)
        error_set(&call.error, BAD_REQUEST, "the input ended within the %zu bytes attached to the line",
                  line.attached.length);
    else if (may_read)
        error_set(&call.error, TOO_LARGE,
                  "the line is longer than max_request_bytes (%zu); send the text as a stream of chunks", limit);
    return fail(&call, session->out.length);
}

enum step lines_step(struct session *session) {
    if (session->task) {
        if (!session->task->done)
            return STEP_TASK;
        if (task_is_build(session->task))
            return resume_scan(session);
        session_finish(session, session_take_task(session, &session->out));
        return STEP_AGAIN;
    }
    return session->job.set ? continue_job(session) : next_request(session);
}
