#include "daemon/api/http.h"

#include "daemon/access/hosts.h"
#include "daemon/api/delivery.h"
#include "daemon/api/op_scan.h"
#include "daemon/api/routes.h"

#define JSON_TYPE "application/json"
#define SKIPPED_BYTES MIB /* of an unwanted body; a longer one closes the connection */

/* ---- Replies ---- */

static enum step complete(struct session *session, enum error_code outcome) {
    struct exchange *x = &session->http;
    if (x->answer.failed)
        return STEP_ABORT;
    x->reply.keep_alive &= x->body.state == BODY_DONE || (!x->body.chunked && x->body.left <= SKIPPED_BYTES);
    x->reply.etag = outcome == NO_ERROR && x->version.text[0] ? x->version.text : NULL;
    delivery_send(session, true);
    session_finish(session, outcome);
    bool keep_alive = x->reply.keep_alive;
    exchange_release(x, session->context);
    *x = (struct exchange){.state = x->body.state == BODY_DONE ? AWAIT_HEAD : SKIPPING_BODY, .body = x->body};
    return keep_alive ? STEP_AGAIN : STEP_CLOSE;
}

/* Answers with an error. If the head has been sent, the status cannot change; the reply is then left without its last
 * chunk, so that the client sees that it is incomplete. */
static enum step fail(struct session *session, const struct request *request, const struct error *error) {
    struct exchange *x = &session->http;
    bool has_gap = spool_length(&x->spool) > 0; /* what was sent may then end in the middle of a line */
    spool_clear(&x->spool, session->context);
    buf_free(&x->answer);
    reply_error(&x->answer, request, error);
    if (x->head_sent) {
        if (session->job.format == FORMAT_LINES && !has_gap && !x->answer.failed)
            delivery_send(session, false);
        session_finish(session, error->code);
        return x->reply.framing == FRAME_CHUNKS ? STEP_CLOSE : STEP_ABORT;
    }
    if (x->reply.status != 405 && x->reply.status != 415 && x->reply.status != 431) {
        x->reply.status = error_kinds[error->code].http_status;
        x->reply.headers = NULL;
    }
    x->reply.type = JSON_TYPE;
    return complete(session, error->code);
}

enum step http_refuse(struct session *session, const struct error *error) {
    session->http.reply.keep_alive = false;
    return fail(session, NULL, error);
}

static enum step refuse_for(struct session *session, enum error_code code, const char *why) {
    struct error error;
    error_set(&error, code, "%s", why);
    return http_refuse(session, &error);
}

/* ---- Bodies ---- */

/* Takes the next piece of the body. On STEP_AGAIN it is in `*piece`, and may be empty. */
static enum step next_piece(struct session *session, struct slice *piece) {
    struct error error;
    size_t used;
    enum http_result result = http_read_body(&session->http.body, session_input(session), piece, &used, &error);
    session->used += used;
    if (result == HTTP_FAILED)
        return http_refuse(session, &error);
    if (result == HTTP_INCOMPLETE)
        return session->ended ? refuse_for(session, BAD_REQUEST, "the connection ended before the body did")
                              : STEP_INPUT;
    return STEP_AGAIN;
}

static enum step skip_body(struct session *session) {
    struct exchange *x = &session->http;
    size_t length = MIN(session_input(session).length, x->body.left);
    session->used += length;
    x->body.left -= length;
    if (x->body.left)
        return session->ended ? STEP_CLOSE : STEP_INPUT;
    *x = (struct exchange){0};
    return STEP_AGAIN;
}

/* A reload may revoke the token during a long upload, so the rights are checked again for each piece. */
static bool still_allowed(struct call *call) {
    return rights_check(&call->rights, NEED_READ, &call->error) &&
           check_set_rights(call, NEED_READ, slice_of(call->session->job.set->definition.name));
}

static enum step feed_upload(struct session *session) {
    struct exchange *x = &session->http;
    struct call call;
    call_init(&call, session, &x->answer);
    if (!still_allowed(&call))
        return http_refuse(session, &call.error);
    struct slice piece = slice_of("");
    enum step step = x->body.state == BODY_DONE ? STEP_AGAIN : next_piece(session, &piece);
    if (step == STEP_INPUT && delivery_is_due(session) && delivery_is_open(session)) {
        if (spool_length(&x->spool))
            return STEP_AGAIN;
        delivery_send(session, false);
    }
    if (step == STEP_AGAIN && (piece.length || x->body.state == BODY_DONE))
        scan_job_feed(&session->job, session->context, piece, x->body.state == BODY_DONE);
    return step;
}

static enum step resume_scan(struct session *session) {
    struct call call;
    call_init(&call, session, &session->http.answer);
    return op_scan_resume(&call) ? STEP_AGAIN : fail(session, &call.request, &call.error);
}

static enum step await_task(struct session *session) {
    struct exchange *x = &session->http;
    if (!session->task->done)
        return STEP_TASK;
    if (task_is_build(session->task))
        return resume_scan(session);
    if (x->route == ROUTE_SET)
        x->version = session->task->version;
    enum error_code outcome = session_take_task(session, &x->answer);
    x->reply.status = error_kinds[outcome].http_status;
    return complete(session, outcome);
}

static enum step continue_answer(struct session *session) {
    struct exchange *x = &session->http;
    struct error error;
    if (session->task)
        return await_task(session);
    if (spool_length(&x->spool) && delivery_is_open(session))
        return delivery_unspool(session, &error) ? STEP_AGAIN : http_refuse(session, &error);
    bool has_work = session->job.set && x->state == ANSWERING;
    enum scan_job_state state = has_work ? scan_job_run(&session->job, session->context, &x->answer) : SCAN_JOB_DONE;
    if (state == SCAN_JOB_FAILED || x->answer.failed)
        return refuse_for(session, INTERNAL, "out of memory");
    if (state == SCAN_JOB_DONE) {
        x->state = ANSWERED;
        return spool_length(&x->spool) ? STEP_AGAIN : complete(session, NO_ERROR);
    }
    if (!delivery_pass_on(session, &error))
        return http_refuse(session, &error);
    return state == SCAN_JOB_NEEDS_INPUT ? feed_upload(session) : STEP_AGAIN;
}

/* ---- Requests ---- */

static bool is_blank(struct slice text) {
    for (size_t i = 0; i < text.length; i++)
        if ((uint8_t)text.data[i] > ' ')
            return false;
    return true;
}

static bool read_request(struct call *call, struct slice set, struct slice query, struct slice json) {
    struct request *request = &call->request;
    size_t max_rest = call->rights.admin ? SIZE_MAX : max_rest_bytes(context_limits(call->session->context));
    if (set.data && !request_store(request, FIELD_SET, (struct value){set, 0}, &call->error))
        return false;
    if (!request_read_query(request, (char *)query.data, query.length, &call->error) ||
        (!is_blank(json) && !request_read_json(request, (char *)json.data, json.length, max_rest, &call->error)))
        return false;
    if (request->fields.present & STREAM_FIELDS)
        return FAIL(&call->error, BAD_REQUEST,
                    "\"stream\", \"final\" and \"at\" are not for HTTP, where proxies share "
                    "connections; upload to /v1/sets/NAME/match, or use JSON lines");
    struct slice op = request_text(request, FIELD_OP);
    return !op.data || slice_is(op, op_names[call->session->op]) ||
           FAIL(&call->error, BAD_REQUEST, "\"op\" is %s, but the route is for \"%s\"", QUOTE(op),
                op_names[call->session->op]);
}

/* Gives the call what comes from HTTP and not from fields: an upload, a pattern file, or preconditions. */
static void set_route(struct call *call) {
    struct exchange *x = &call->session->http;
    call->upload = x->route == ROUTE_UPLOAD;
    call->file = x->route == ROUTE_SET && call->session->op == OP_PUT ? &x->content : NULL;
    call->conditions = x->route == ROUTE_SET ? &x->conditions : NULL;
}

static bool run_request(struct call *call, struct slice set, struct slice query, struct slice json) {
    struct session *session = call->session;
    struct exchange *x = &session->http;
    set_route(call);
    if (!read_request(call, set, query, json) ||
        !(x->route == ROUTE_SET && session->op == OP_SETS ? op_describe(call, &x->version) : op_run(call)))
        return false;
    if (session->job.encoding == AS_BYTES)
        x->reply.type = "application/octet-stream";
    if (session->job.format == FORMAT_LINES)
        x->reply.type = "application/x-ndjson";
    x->state = ANSWERING;
    return true;
}

static size_t body_limit(const struct session *session) {
    const struct limits *limits = context_limits(session->context);
    if (session->op == OP_PING) /* which needs no token */
        return MIN(MAX_HEAD_BYTES, limits->max_request_bytes);
    return session->http.route == ROUTE_SET ? MAX(limits->max_set_bytes, limits->max_request_bytes)
                                            : limits->max_request_bytes;
}

static enum step too_large(struct session *session) {
    struct error error;
    error_set(&error, TOO_LARGE, "the body is larger than %s (%zu)%s",
              session->http.route == ROUTE_SET ? "max_set_bytes"
              : session->op == OP_PING         ? "a ping may be"
                                               : "max_request_bytes",
              body_limit(session), session->op <= OP_REPLACE ? "; /v1/sets/NAME/match takes raw text of any size" : "");
    return http_refuse(session, &error);
}

static enum step gather_body(struct session *session) {
    struct exchange *x = &session->http;
    if (x->body.state != BODY_DONE) {
        struct slice piece;
        enum step step = next_piece(session, &piece);
        if (step != STEP_AGAIN)
            return step;
        if (x->content.length + piece.length > body_limit(session))
            return too_large(session);
        buf_add(&x->content, piece.data, piece.length);
        if (!x->body.chunked)
            buf_shrink(&x->content, x->body.left);
        return x->content.failed ? refuse_for(session, INTERNAL, "out of memory") : STEP_AGAIN;
    }
    struct call call;
    struct slice query = buf_slice(&x->target), set = slice_split(&query, '\0');
    bool is_file = x->route == ROUTE_SET;
    call_init(&call, session, &x->answer);
    if (!run_request(&call, is_file ? set : (struct slice){0}, query, is_file ? slice_of("") : buf_slice(&x->content)))
        return fail(session, &call.request, &call.error);
    return continue_answer(session);
}

static bool keep_target(struct call *call, struct slice set, struct slice query) {
    struct exchange *x = &call->session->http;
    if (set.data && (!check_set_name(set, BAD_REQUEST, &call->error) || !check_set_rights(call, NEED_ADMIN, set)))
        return false;
    buf_add(&x->target, set.data, set.length);
    buf_char(&x->target, '\0');
    buf_add(&x->target, query.data, query.length);
    x->state = AWAIT_BODY;
    return !x->target.failed || FAIL_NO_MEMORY(&call->error);
}

/* A body that is compressed, or is part of a larger one, would be taken for the whole text. */
static bool check_content(struct call *call, const struct http_head *head) {
    struct exchange *x = &call->session->http;
    if (head->compressed) {
        x->reply.status = 415;
        x->reply.headers = "Accept-Encoding: identity\r\n";
        return FAIL(&call->error, BAD_REQUEST, "Content-Encoding is not supported; send the body uncompressed");
    }
    return !head->partial || (x->route != ROUTE_UPLOAD && head->method != HTTP_PUT) ||
           FAIL(&call->error, BAD_REQUEST, "Content-Range is not supported; send the whole body in one request");
}

/* All that can be checked is checked here, before any of the body is kept. */
static bool admit(struct session *session, struct call *call, const struct http_head *head, struct target *target) {
    struct exchange *x = &session->http;
    const struct policy *policy = session->context->snapshot.policy;
    session->credential.has_token = false;
    bool ok = !head->bearer.data || credential_present(&session->credential, head->bearer, &call->error);
    call_init(call, session, &x->answer);
    if (!ok || (policy->checks_host && !hosts_check(buf_slice(&policy->allowed_hosts), head->host, &call->error)))
        return false;
    ok = route_find(head, target, &call->error);
    session->op = target->op;
    x->route = target->route;
    if (target->allow) {
        x->reply.status = 405;
        x->reply.headers = target->allow;
    }
    if (!ok ||
        !rights_check(&call->rights, target->page ? target->page->need : operations[target->op].need, &call->error))
        return false;
    return check_content(call, head);
}

/* The query is copied first, since reading it decodes it in place. */
static bool start_put(struct call *call, struct slice set, struct slice query) {
    set_route(call);
    return keep_target(call, set, query) && read_request(call, set, query, slice_of("")) && op_foresee_put(call);
}

static bool start_request(struct call *call, const struct http_head *head, const struct target *target) {
    struct session *session = call->session;
    struct exchange *x = &session->http;
    struct slice json = slice_of(""), input = session_input(session);
    if (target->page) {
        x->reply.type = target->page->type;
        x->reply.headers = target->page->headers;
        x->state = ANSWERING;
        return target->page->write(call);
    }
    if (x->route == ROUTE_UPLOAD)
        delivery_plan(session, head);
    if (x->route == ROUTE_SET && target->op != OP_SETS && !conditions_read(&x->conditions, head, &call->error))
        return false;
    if (x->route == ROUTE_SET && target->op == OP_PUT)
        return start_put(call, target->set, head->query);
    if (x->route == ROUTE_OP && (head->chunked || head->length > input.length))
        return keep_target(call, target->set, head->query);
    if (x->route == ROUTE_OP) {
        json = (struct slice){input.data, head->length};
        session->used += json.length;
        x->body = (struct http_body){0};
    }
    return run_request(call, target->set, head->query, json);
}

static enum step next_request(struct session *session) {
    struct exchange *x = &session->http;
    struct http_head head;
    struct target target;
    struct call call;
    struct slice input = session_input(session);
    size_t used;
    for (; input.length && (input.data[0] == '\r' || input.data[0] == '\n'); session->used++)
        input = slice_from(input, 1);
    if (!input.length)
        return session->ended ? STEP_CLOSE : STEP_INPUT;
    session_begin(session, OP_OTHER);
    enum http_result result = http_read_head(input, &x->searched, &head, &used, &call.error);
    if (result == HTTP_INCOMPLETE)
        return session->ended ? refuse_for(session, BAD_REQUEST, "the connection ended before the headers did")
                              : STEP_INPUT;
    if (result == HTTP_FAILED) {
        x->reply.status = call.error.code == TOO_LARGE ? 431 : 0;
        return http_refuse(session, &call.error);
    }
    session->used += used;
    x->method = head.method;
    x->body = http_body_of(&head);
    x->reply = (struct http_reply){.status = 200, .type = JSON_TYPE, .keep_alive = head.keep_alive, .old = head.old};
    bool waits = head.expects_continue && x->body.state != BODY_DONE && used == input.length;
    bool ok = admit(session, &call, &head, &target);
    if (ok && x->route != ROUTE_UPLOAD && head.length > body_limit(session))
        return too_large(session);
    ok = ok && start_request(&call, &head, &target);
    /* A client that is not told to go on may send its body or not, so the next request could start anywhere. */
    if (waits && ok && (x->state == AWAIT_BODY || x->route == ROUTE_UPLOAD))
        buf_text(&session->out, "HTTP/1.1 100 Continue\r\n\r\n");
    else if (waits)
        x->reply.keep_alive = false;
    if (!ok)
        return fail(session, &call.request, &call.error);
    return x->state == ANSWERING ? continue_answer(session) : STEP_AGAIN;
}

enum step http_step(struct session *session) {
    switch (session->http.state) {
    case AWAIT_HEAD:
        return next_request(session);
    case AWAIT_BODY:
        return gather_body(session);
    case ANSWERING:
    case ANSWERED:
        return continue_answer(session);
    case SKIPPING_BODY:
        break;
    }
    return skip_body(session);
}
