/* Moves bytes between a socket and its session, one bounded turn at a time. */
#ifndef DAEMON_NET_CONNECTION_H
#define DAEMON_NET_CONNECTION_H

#include <event2/event_struct.h>

#include "base/buf.h"
#include "daemon/api/session.h"
#include "daemon/net/listener.h"
#include "daemon/net/transport.h"
#include "daemon/net/worker.h"

/* connection.c has the table of transitions. */
enum connection_state {
    CONN_READING,   /* the session needs input */
    CONN_RUNNING,   /* the session has work, and gets a turn whenever its output has room */
    CONN_WAITING,   /* another thread has the session's task */
    CONN_CLOSING,   /* the session is over, and the rest of its output is being sent */
    CONN_LINGERING, /* our side is shut down, and input is discarded until the peer closes */
    CONN_ABORTED,   /* it is reset at the end of this turn */
    CONN_STATES
};

struct connection {
    LIST_ENTRY(connection) entry;
    struct worker *worker;
    size_t listener; /* its index in the config's list */
    struct transport transport;
    struct event on_read, on_write, on_timer;
    enum connection_state state;

    size_t sent;        /* bytes at the front of session.out that the socket has taken */
    struct buf backlog; /* input that was read while session.in had to stay as it was */
    size_t held;        /* memory, as counted against max_buffered_bytes */
    size_t trickled;    /* bytes of input since `progress` */

    /* Times, from clock_now. */
    uint64_t progress; /* the idle and stall timeouts count from here */
    uint64_t flushed;  /* the socket last took output */
    uint64_t linger_started;

    struct session session;
};

/* On the accepting thread. Takes over the socket; NULL if memory runs out. */
struct connection *connection_new(int fd, const struct listener *listener);

/* The rest are for the connection's worker. Each may free it. */
void connection_start(struct connection *c);
/* Goes on once its task is back. */
void connection_resume(struct connection *c);
/* Applies the timeouts. */
void connection_check(struct connection *c);
/* Closes it to free its memory, and tells the client why if it can. */
void connection_evict(struct connection *c);
/* Closes it at once, with a reset if a reply is unfinished. */
void connection_cut(struct connection *c);

#endif
