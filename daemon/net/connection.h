/* Moves bytes between a socket and its session, one bounded turn at a time. */
#ifndef DAEMON_NET_CONNECTION_H
#define DAEMON_NET_CONNECTION_H

#include <event2/event_struct.h>

#include "daemon/api/session.h"
#include "daemon/net/listener.h"
#include "daemon/net/transport.h"
#include "daemon/net/worker.h"

struct connection {
    LIST_ENTRY(connection) entry;
    struct worker *worker;
    size_t listener; /* its index in the config's list */
    struct transport transport;
    struct event on_read, on_write, on_timer;
    enum step step; /* the session's last */

    bool reading, writing; /* those events are pending */
    bool read_all;         /* the peer has ended its side */
    bool stuck;            /* output has been blocked for a while */
    bool lingering;        /* our side is ended, and input is thrown away */
    size_t sent;           /* of session.out */
    struct buf backlog;    /* input taken while the session could not */
    size_t held;           /* as counted against max_buffered_bytes */
    size_t trickled;       /* input since `progress` */
    uint64_t progress, flushed, linger_started;
    struct session session;
};

/* On the accepting thread. Takes over the socket; NULL if memory runs out. */
struct connection *connection_new(int fd, const struct listener *listener);

/* The rest are for the connection's worker. Each may free it. */
void connection_start(struct connection *c);
/* Its task is done. */
void connection_resume(struct connection *c);
/* Applies the timeouts. */
void connection_check(struct connection *c);
/* It holds too much memory. */
void connection_evict(struct connection *c);
void connection_cut(struct connection *c);

#endif
