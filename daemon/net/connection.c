#include "daemon/net/connection.h"

#include <assert.h>
#include <event2/event.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/api/delivery.h"
#include "daemon/api/dispatch.h"

#define READ_BYTES (448 * KIB)
#define OUT_HIGH (128 * KIB)     /* of unsent output, at which the session waits */
#define SPARE_LIMIT (512 * KIB)  /* a larger buffer is freed and not lent again */
#define SHORT_REPLY (4 * KIB)    /* always has room, so that running out of memory can be reported */
#define PROGRESS_BYTES (4 * KIB) /* less of an unfinished request does not put off the stall timeout */
#define TURN_SECONDS 100e-6
#define GATHER_SECONDS 1e-3 /* for which output may wait while more is being made */
#define LINGER_SECONDS 2.0
#define REFUSED_SECONDS 1.0
#define DRAIN_GRACE_SECONDS 1.0       /* for a request that was on its way when the drain began */
enum { STALL_MICROSECONDS = 100000 }; /* for which output is blocked before it counts as stalled */

_Static_assert(READ_BYTES / 2 >= TRANSPORT_MIN_READ, "input_room must leave room for a read");
_Static_assert(READ_BYTES < SPARE_LIMIT, "a buffer for one read must be small enough to be lent again");

/* ---- States ----
 *
 *   from       to         when
 *   READING    RUNNING    input came, or an upload has results to send
 *   READING    CLOSING    it is evicted or refused, and the client is told why
 *   RUNNING    RUNNING    the session's step gave STEP_AGAIN
 *   RUNNING    READING    it gave STEP_INPUT
 *   RUNNING    WAITING    it gave STEP_TASK
 *   RUNNING    CLOSING    it gave STEP_CLOSE, or the connection is evicted
 *   WAITING    RUNNING    the task came back
 *   WAITING    CLOSING    it is evicted while its patterns are being built
 *   CLOSING    LINGERING  all output is sent, and our side is shut down
 *   any        ABORTED    a reply was cut short, a write failed, or memory ran out
 *
 * A connection starts in READING. A timeout or a broken socket frees it from any state. */
static inline bool may_move(enum connection_state from, enum connection_state to) {
    static const bool allowed[CONN_STATES][CONN_STATES] = {
        [CONN_READING] = {[CONN_RUNNING] = true, [CONN_CLOSING] = true},
        [CONN_RUNNING] = {[CONN_RUNNING] = true, [CONN_READING] = true, [CONN_WAITING] = true, [CONN_CLOSING] = true},
        [CONN_WAITING] = {[CONN_RUNNING] = true, [CONN_CLOSING] = true},
        [CONN_CLOSING] = {[CONN_LINGERING] = true},
    };
    return to == CONN_ABORTED || allowed[from][to];
}

static void move_to(struct connection *c, enum connection_state state) {
    assert(may_move(c->state, state));
    c->state = state;
}

static enum connection_state state_after(enum step step) {
    static const enum connection_state states[] = {
        [STEP_AGAIN] = CONN_RUNNING, [STEP_INPUT] = CONN_READING, [STEP_TASK] = CONN_WAITING,
        [STEP_CLOSE] = CONN_CLOSING, [STEP_ABORT] = CONN_ABORTED,
    };
    return states[step];
}

static bool is_closing(const struct connection *c) {
    return c->state == CONN_CLOSING || c->state == CONN_LINGERING;
}

/* ---- Accounting ---- */

static size_t unsent(const struct connection *c) {
    assert(c->sent <= c->session.out.length);
    return c->session.out.length - c->sent;
}

static struct worker_context *context_of(const struct connection *c) {
    return &c->worker->context;
}

static bool waited(const struct connection *c, uint64_t since, double seconds) {
    return context_of(c)->now > since + nanoseconds(seconds);
}

static size_t memory_of(const struct connection *c) {
    return session_memory(&c->session) + c->backlog.capacity;
}

/* Records how much memory the connection holds, and has the worker shed some if the daemon is over its limit. */
static void account(struct connection *c, size_t held) {
    struct worker *worker = c->worker;
    if (held == c->held)
        return;
    size_t change = held - c->held, total = atomic_fetch_add(&worker->pool->metrics->buffered, change) + change;
    if (held > worker->largest)
        worker->largest = held;
    if (held > c->held && total > context_limits(&worker->context)->max_buffered_bytes)
        worker_order(worker, ORDER_SHED);
    c->held = held;
}

static void destroy(struct connection *c, bool reset) {
    struct worker_pool *pool = c->worker->pool;
    LIST_REMOVE(c, entry);
    event_del(&c->on_read);
    event_del(&c->on_write);
    event_del(&c->on_timer);
    account(c, 0);
    session_free(&c->session);
    buf_free(&c->backlog);
    c->worker->load--;
    (*(c->session.refused ? &pool->refused : &pool->metrics->connections))--;
    transport_close(&c->transport, reset);
    free(c);
}

void connection_cut(struct connection *c) {
    destroy(c, unsent(c) || c->session.job.set);
}

/* ---- Buffers ---- */

/* Keeps the larger of the two buffers as the worker's spare, and frees the other. */
static void give_back(struct buf *own, struct buf *spare) {
    if (own->failed || own->capacity > SPARE_LIMIT || own->capacity <= spare->capacity) {
        buf_free(own);
        return;
    }
    buf_free(spare);
    *spare = (struct buf){.data = own->data, .capacity = own->capacity};
    *own = (struct buf){0};
}

/* Moves the unused input to the front of a buffer with room for a read. */
static char *input_room(struct connection *c) {
    struct session *s = &c->session;
    struct buf *spare = &c->worker->spare_in;
    buf_drop(&s->in, s->used);
    s->used = 0;
    if (s->in.capacity < spare->capacity) {
        struct buf larger = *spare;
        *spare = (struct buf){0};
        buf_add(&larger, s->in.data, s->in.length);
        buf_free(&s->in);
        s->in = larger;
    }
    return buf_room(&s->in, s->in.capacity > READ_BYTES ? READ_BYTES / 2 : READ_BYTES);
}

/* Returns the borrowed buffers to the worker, and copies any unused input into a small one. While a request is still
 * `flowing` in, it keeps the large buffer for the next read; connection_check takes that back if the flow stops. */
static void put_buffers_away(struct connection *c, bool flowing) {
    struct session *s = &c->session;
    struct slice rest = session_input(s);
    if (!s->out.length && s->out.data)
        give_back(&s->out, &c->worker->spare_out);
    if (is_closing(c))
        rest.length = 0;
    else if (c->state != CONN_READING || (flowing && rest.length) || s->in.capacity <= 2 * rest.length + 64)
        return;
    struct buf small = {0};
    if (rest.length)
        buf_add(&small, rest.data, rest.length);
    if (small.failed)
        return;
    give_back(&s->in, &c->worker->spare_in);
    s->in = small;
    s->used = 0;
}

/* ---- Reading and writing; each returns false if the connection is broken ---- */

/* Restarts the timeouts if this input counts as progress: it begins a request (`fresh`), is part of an upload, or adds
 * up to PROGRESS_BYTES. While output is stalled, the rest of a request must add up to READ_BYTES. */
static void note_input(struct connection *c, size_t length, bool fresh) {
    bool uploading = c->session.job.input == INPUT_UPLOAD && c->state == CONN_READING;
    c->trickled += length;
    if (fresh || (c->transport.write_stalled ? c->trickled >= READ_BYTES
                                             : c->trickled >= PROGRESS_BYTES || (uploading && length))) {
        c->progress = context_of(c)->now;
        c->trickled = 0;
    }
}

static bool is_mid_request(const struct connection *c) {
    return unsent(c) || session_is_busy(&c->session) || is_closing(c) || transport_is_mid_record(&c->transport);
}

static bool receive(struct connection *c) {
    char discarded[TRANSPORT_MIN_READ * 4];
    bool direct = c->state == CONN_READING && !c->backlog.length, closing = is_closing(c), fresh = !is_mid_request(c);
    struct buf *buffer = direct ? &c->session.in : &c->backlog;
    char *to = closing ? discarded : direct ? input_room(c) : buf_room(buffer, READ_BYTES);
    if (!to)
        return false;
    ssize_t got = transport_read(&c->transport, to,
                                 closing ? sizeof discarded : MIN(buffer->capacity - buffer->length - 1, READ_BYTES));
    note_input(c, MAX(got, 0), fresh);
    buffer->length += closing ? 0 : MAX(got, 0);
    return got != TRANSPORT_BROKEN;
}

static bool flush(struct connection *c) {
    struct buf *out = &c->session.out;
    c->session.retractable = 0;
    ssize_t sent = unsent(c) ? transport_write(&c->transport, slice_from(buf_slice(out), c->sent)) : 0;
    if (sent <= 0)
        return sent != TRANSPORT_BROKEN;
    c->sent += sent;
    c->progress = c->flushed = context_of(c)->now;
    if (c->sent >= unsent(c)) {
        buf_drop(out, c->sent);
        c->sent = 0;
    }
    if (c->state == CONN_READING && delivery_is_due(&c->session))
        move_to(c, CONN_RUNNING);
    return true;
}

static bool take_backlog(struct connection *c) {
    struct session *s = &c->session;
    buf_drop(&s->in, s->used);
    s->used = 0;
    if (s->in.length) {
        buf_add(&s->in, c->backlog.data, c->backlog.length);
        buf_free(&c->backlog);
        return !s->in.failed;
    }
    give_back(&s->in, &c->worker->spare_in);
    s->in = c->backlog;
    c->backlog = (struct buf){0};
    return true;
}

/* ---- Turns ---- */

static bool is_watched(const struct event *event) {
    return event_pending(event, EV_READ | EV_WRITE, NULL);
}

static bool watch(struct event *event, bool wanted) {
    if (wanted == is_watched(event))
        return true;
    return (wanted ? event_add(event, NULL) : event_del(event)) == 0;
}

/* Whether the session may make more output. It may spool only once output has stalled, so a client that reads as it
 * sends, and blocks the output only for moments, costs no disk. */
static bool has_room(const struct connection *c) {
    return unsent(c) < OUT_HIGH || (c->transport.write_stalled && delivery_can_spool(&c->session));
}

/* Some clients send everything before they read. If output stays blocked and cannot be spooled, input is taken anyway,
 * up to a limit. */
static bool wants_input(const struct connection *c) {
    if (c->transport.peer_ended)
        return false;
    if (is_closing(c) || (c->state != CONN_WAITING && has_room(c)))
        return true;
    return c->transport.write_stalled &&
           session_input(&c->session).length + c->backlog.length < context_limits(context_of(c))->max_request_bytes;
}

static bool can_run(const struct connection *c) {
    return c->state == CONN_RUNNING && has_room(c);
}

/* Closing with unread input would reset the connection and could hide the last reply. So our side is shut down
 * first. False if that must wait for the socket to be writable. */
static bool begin_to_close(struct connection *c) {
    if (c->state != CONN_CLOSING || unsent(c))
        return true;
    if (transport_finish(&c->transport))
        move_to(c, CONN_LINGERING);
    c->linger_started = c->progress = context_of(c)->now;
    return c->state == CONN_LINGERING;
}

/* Whether to keep the output for a later turn. Each send may have to wake the client, which costs as much as a dozen
 * small replies. And a reply that is not whole is of no use yet, but can still be replaced by an error. */
static bool is_gathering(const struct connection *c) {
    return can_run(c) && !is_watched(&c->on_write) &&
           (unsent(c) == c->session.retractable || !waited(c, c->flushed, GATHER_SECONDS));
}

/* Sets up the events that bring the next turn. A timer of no length lets the other connections go first. */
static bool schedule(struct connection *c, bool must_write) {
    bool timed = can_run(c) || (unsent(c) >= OUT_HIGH && !c->transport.write_stalled);
    return watch(&c->on_read, wants_input(c)) && watch(&c->on_write, must_write) &&
           (!timed || event_add(&c->on_timer, &(struct timeval){0, can_run(c) ? 0 : STALL_MICROSECONDS}) == 0);
}

static void end_turn(struct connection *c) {
    bool gathering = is_gathering(c);
    if (c->state == CONN_ABORTED || (!gathering && !flush(c))) {
        destroy(c, true);
        return;
    }
    bool must_write = !begin_to_close(c) || (unsent(c) && !gathering) || c->transport.read_needs_write;
    if (c->state == CONN_LINGERING && c->transport.peer_ended) {
        destroy(c, false);
        return;
    }
    session_pause(&c->session);
    put_buffers_away(c, c->session.in.length >= c->session.in.capacity / 4);
    if (!c->backlog.length || is_closing(c))
        buf_free(&c->backlog);
    account(c, memory_of(c));
    if (!schedule(c, must_write))
        destroy(c, true);
}

static void submit_task(struct connection *c) {
    struct admin_task *task = c->session.task;
    task->worker = c->worker;
    task->connection = c;
    if (task_is_build(task))
        request_builders_submit(c->worker->pool->request_builders, task);
    else
        builder_submit(c->worker->pool->builder, task);
}

static void run_session(struct connection *c) {
    struct worker_context *context = context_of(c);
    struct session *s = &c->session;
    uint64_t deadline = context->now + nanoseconds(TURN_SECONDS);
    if (!s->out.data) {
        s->out = c->worker->spare_out;
        c->worker->spare_out = (struct buf){0};
        buf_room(&s->out, SHORT_REPLY);
    }
    while (can_run(c) && context->now < deadline) {
        uint64_t before = context->now;
        s->ended = c->transport.peer_ended && !c->backlog.length;
        s->out_is_full = unsent(c) >= OUT_HIGH;
        move_to(c, state_after(dispatch_step(s)));
        if (c->state == CONN_READING && c->backlog.length)
            move_to(c, take_backlog(c) ? CONN_RUNNING : CONN_ABORTED);
        if (c->state == CONN_WAITING)
            submit_task(c);
        if (c->state != CONN_ABORTED && unsent(c) >= OUT_HIGH && !flush(c))
            move_to(c, CONN_ABORTED);
        if (c->state == CONN_RUNNING && context->now == before)
            context->now = clock_now();
    }
    if (can_run(c) && !c->transport.write_stalled)
        c->progress = context->now;
}

static void on_event(evutil_socket_t fd, short what, void *context) {
    struct connection *c = context;
    (void)fd;
    if (can_run(c) && !(what & EV_TIMEOUT) && evtimer_pending(&c->on_timer, NULL))
        return; /* it has its turn when the timer fires */
    context_of(c)->now = clock_now();
    if ((what & EV_TIMEOUT) && unsent(c) >= OUT_HIGH)
        c->transport.write_stalled = true;
    bool reads = ((what & EV_READ) || c->transport.read_needs_write) && !can_run(c);
    if (((what & EV_WRITE) && !flush(c)) || (reads && !receive(c))) {
        destroy(c, true);
        return;
    }
    /* After the read: whoever sent it may already have seen the new snapshot, through another worker. */
    worker_take_snapshot(c->worker);
    if (c->state == CONN_READING && reads)
        move_to(c, CONN_RUNNING);
    run_session(c);
    end_turn(c);
}

/* ---- From the worker ---- */

struct connection *connection_new(int fd, const struct listener *listener) {
    struct connection *c = calloc(1, sizeof *c);
    if (!c) {
        close(fd);
        return NULL;
    }
    c->transport.fd = fd;
    c->listener = listener->index;
    c->state = CONN_READING;
    c->session.credential.local = listener->trusted;
    c->session.cannot_reset = listener->address.any.sa_family == AF_UNIX;
    return c;
}

void connection_start(struct connection *c) {
    struct worker *worker = c->worker;
    SSL_CTX *tls = c->listener == NOT_IN_CONFIG ? NULL : worker->context.snapshot.policy->tls[c->listener];
    LIST_INSERT_HEAD(&worker->connections, c, entry);
    c->session.context = &worker->context;
    c->progress = worker->context.now;
    event_assign(&c->on_read, worker->base, c->transport.fd, EV_READ | EV_PERSIST, on_event, c);
    event_assign(&c->on_write, worker->base, c->transport.fd, EV_WRITE | EV_PERSIST, on_event, c);
    event_assign(&c->on_timer, worker->base, -1, 0, on_event, c);
    if (tls && !transport_start_tls(&c->transport, tls))
        move_to(c, CONN_ABORTED);
    end_turn(c);
}

void connection_resume(struct connection *c) {
    assert(c->state == CONN_WAITING);
    c->session.task->done = true;
    move_to(c, CONN_RUNNING);
    c->progress = context_of(c)->now;
    run_session(c);
    end_turn(c);
}

static void overload(struct connection *c, const char *why) {
    bool can_tell =
        !is_closing(c) && unsent(c) < OUT_HIGH && !(c->transport.tls && c->session.protocol == SPEAKS_UNKNOWN);
    move_to(c, can_tell ? state_after(dispatch_overload(&c->session, why)) : CONN_ABORTED);
    end_turn(c);
}

void connection_evict(struct connection *c) {
    overload(c, "the daemon is at max_buffered_bytes, and this connection holds the most; send less at a time");
}

/* The kernel calls a socket writable only when much of its buffer is free, so a slow reader can look like a stalled
 * one. A write tells them apart. */
static void check_stall(struct connection *c) {
    size_t before = unsent(c);
    if (!flush(c) || unsent(c) == before)
        connection_cut(c);
    else
        end_turn(c);
}

/* Whether a drain may close this idle connection. Not while the kernel still has part of a reply: one more byte from
 * the client would then cause a reset, which discards that part. */
static bool is_drained(const struct connection *c) {
    return context_of(c)->draining && !c->session.streams.count &&
           waited(c, c->worker->drain_started, DRAIN_GRACE_SECONDS) && !transport_is_delivering(&c->transport);
}

static bool has_lingered(const struct connection *c, const struct limits *limits) {
    return (waited(c, c->progress, LINGER_SECONDS) && !transport_is_delivering(&c->transport)) ||
           waited(c, c->linger_started, MAX(limits->stall_seconds, LINGER_SECONDS));
}

/* Whether the client seems to be waiting for a held reply before it sends more. If input is waiting, it is this worker
 * that has been slow, and not the client. */
static bool awaits_results(const struct connection *c) {
    return c->state == CONN_READING && delivery_is_awaited(&c->session, c->progress) &&
           poll(&(struct pollfd){.fd = c->transport.fd, .events = POLLIN}, 1, 0) == 0;
}

static void release_reply(struct connection *c) {
    delivery_release(&c->session);
    move_to(c, CONN_RUNNING);
    run_session(c);
    end_turn(c);
}

static void check_request(struct connection *c, const struct limits *limits) {
    /* A scan that writes nothing for a long time would not notice that its client has gone. */
    if (can_run(c) && transport_is_gone(&c->transport)) {
        connection_cut(c);
    } else if (awaits_results(c)) {
        release_reply(c);
    } else if (c->state != CONN_WAITING && waited(c, c->progress, limits->stall_seconds)) {
        check_stall(c);
    } else {
        put_buffers_away(c, false);
        account(c, memory_of(c));
    }
}

void connection_check(struct connection *c) {
    const struct limits *limits = context_limits(context_of(c));
    if (c->state == CONN_LINGERING) {
        if (has_lingered(c, limits))
            destroy(c, false);
    } else if (c->session.refused) {
        if (waited(c, c->progress, REFUSED_SECONDS))
            overload(c, NULL);
    } else if (is_mid_request(c)) {
        check_request(c, limits);
    } else if (waited(c, c->progress, limits->idle_seconds) || is_drained(c)) {
        destroy(c, false);
    }
}
