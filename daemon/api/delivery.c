#include "daemon/api/delivery.h"

#include <assert.h>

#define GATHERED_BYTES (64 * KIB)
/* A proxy that has the whole body sends it fast and without a break. A client is taken to want results as they come
 * if it pauses, or if after a first moment it has sent less than the slow rate. */
#define PAUSE_SECONDS 1.0
#define FIRST_SECONDS 0.25
#define SLOW_BYTES_PER_SECOND 1e6
#define IN_FLIGHT_BYTES (8 * MIB) /* about the most of a body that socket buffers hold */

/* ---- Holding ---- */

/* nginx never forwards Expect. By default it speaks HTTP/1.0 and adds Connection: close, which other clients of that
 * version have no need to say. */
void delivery_plan(struct session *session, const struct http_head *head) {
    struct exchange *x = &session->http;
    x->body_length = head->length;
    if (head->has_length && !head->expects_continue)
        x->hold = head->old && head->closes ? HOLD_FOR_PROXY : HOLD_UNLESS_SLOW;
}

/* In HTTP/1.0 only a reset shows that raw bytes were cut short. Without one, they must go out with their length. */
static bool needs_length(const struct session *session) {
    return session->http.reply.old && session->cannot_reset && session->job.encoding == AS_BYTES;
}

static bool is_held(const struct session *session) {
    const struct exchange *x = &session->http;
    return needs_length(session) ? x->state != ANSWERED : x->hold != HOLD_NOTHING && x->body.state != BODY_DONE;
}

bool delivery_is_awaited(const struct session *session, uint64_t heard) {
    const struct exchange *x = &session->http;
    const struct worker_context *context = session->context;
    if (x->hold != HOLD_UNLESS_SLOW)
        return false;
    double seconds = (double)(context->now - session->started) / 1e9,
           received = (double)(x->body_length - x->body.left);
    return context->now > heard + nanoseconds(MIN(PAUSE_SECONDS, context_limits(context)->stall_seconds)) ||
           (seconds > FIRST_SECONDS && received < seconds * SLOW_BYTES_PER_SECOND);
}

void delivery_release(struct session *session) {
    session->http.hold = HOLD_NOTHING;
}

bool delivery_is_open(const struct session *session) {
    return !session->out_is_full && !is_held(session);
}

bool delivery_is_due(const struct session *session) {
    const struct exchange *x = &session->http;
    if (session->job.input != INPUT_UPLOAD || is_held(session))
        return false;
    bool useful_in_part = session->job.format == FORMAT_LINES || session->job.encoding == AS_BYTES;
    return spool_length(&x->spool) || x->answer.length >= (useful_in_part ? 1 : GATHERED_BYTES);
}

bool delivery_can_spool(const struct session *session) {
    const struct exchange *x = &session->http;
    return session->job.input == INPUT_UPLOAD && x->body.state != BODY_DONE && !x->spool.refusal;
}

/* ---- Sending ---- */

/* `whole` says that all of the reply has been made, so that its length is known. */
static void send_head(struct session *session, bool whole) {
    struct exchange *x = &session->http;
    if (x->head_sent)
        return;
    x->reply.framing = whole ? FRAME_LENGTH : x->reply.old ? FRAME_CLOSE : FRAME_CHUNKS;
    x->reply.keep_alive &= x->reply.framing != FRAME_CLOSE && !session->context->draining;
    http_write_head(&session->out, &x->reply, session->context->date, spool_length(&x->spool) + x->answer.length);
    x->head_sent = true;
}

/* An empty piece ends the body. */
static void send_piece(struct session *session, struct slice piece) {
    const struct exchange *x = &session->http;
    if (x->method == HTTP_HEAD)
        return;
    if (x->reply.framing == FRAME_CHUNKS)
        http_write_chunk(&session->out, piece);
    else
        buf_add(&session->out, piece.data, piece.length);
}

void delivery_send(struct session *session, bool whole) {
    struct exchange *x = &session->http;
    assert(!spool_length(&x->spool));
    send_head(session, whole);
    if (x->answer.length)
        send_piece(session, buf_slice(&x->answer));
    if (whole)
        send_piece(session, slice_of(""));
    x->answer.length = 0;
    x->spool.refusal = 0; /* it may have room by the time that it is needed again */
}

bool delivery_unspool(struct session *session, struct error *error) {
    struct exchange *x = &session->http;
    send_head(session, x->state == ANSWERED);
    struct slice piece = spool_read(&x->spool, session->context, session->context->batch.text, BATCH_TEXT);
    if (!piece.data)
        return FAIL(error, INTERNAL, "cannot read the spooled reply");
    send_piece(session, piece);
    return true;
}

/* The spool takes no more. The reply is sent at the client's pace, unless that is sure to fail. */
static bool do_without_spool(struct session *session, struct error *error) {
    struct exchange *x = &session->http;
    bool hopeless = needs_length(session) ? x->answer.length > context_limits(session->context)->max_request_bytes
                                          : x->hold == HOLD_FOR_PROXY && x->body.left > IN_FLIGHT_BYTES;
    if (hopeless)
        return spool_explain(&x->spool, session->context, error);
    delivery_release(session);
    return true;
}

bool delivery_pass_on(struct session *session, struct error *error) {
    struct exchange *x = &session->http;
    if (x->answer.length < GATHERED_BYTES)
        return true;
    if (delivery_is_open(session) && !spool_length(&x->spool))
        delivery_send(session, false);
    else if (spool_write(&x->spool, session->context, buf_slice(&x->answer)))
        x->answer.length = 0;
    else
        return do_without_spool(session, error);
    return true;
}
