/* The replica's one connection to PostgreSQL, and the thread that looks after it. That thread connects, which blocks;
 * hears notifications; and keeps a transaction alive while the builder compiles. The builder claims the connection to
 * run statements, and while it is claimed no other takes its place. */
#ifndef DAEMON_POSTGRES_LINK_H
#define DAEMON_POSTGRES_LINK_H

#include "daemon/postgres/query.h"
#include "daemon/sets/store.h"
#include "daemon/telemetry/store_status.h"

/* What replicas LISTEN to and NOTIFY. */
#define CHANNEL "matchd"

struct link {
    struct store_config config; /* its strings are the link's own */
    struct store_status *status;
    pthread_t thread;
    bool started;
    int wake_fd;

    pthread_mutex_t lock;     /* guards what follows, and is held for the whole of a statement */
    pthread_cond_t attempted; /* an attempt to connect has ended */
    size_t attempts;
    PGconn *connection;
    struct error failure; /* why there is no connection, or why this one is to be closed */
    bool claimed, connecting, wanted, stopping;
    size_t largest;           /* the most bytes of one statement on this connection */
    uint64_t answered_at;     /* when the last statement ended */
    uint64_t blocked_at;      /* when a statement last gave up waiting for a lock */
    struct error blocked_for; /* and its error */
    store_watcher *watcher;
    void *context;
};

/* Call link_close whatever the result. */
bool link_init(struct link *link, const struct store_config *config, struct store_status *status, struct error *error);
bool link_start(struct link *link, struct error *error);
/* False, with nothing freed, if the thread is stuck in connecting. */
bool link_close(struct link *link);
/* `watcher` is called after each notification and each attempt to connect, and every second in case one was missed. */
void link_watch(struct link *link, store_watcher *watcher, void *context);

/* If there is no connection, a client that has waited since `asked` may wait a little more for one; 0 never waits. */
bool link_claim(struct link *link, uint64_t asked, struct error *error);
/* Rolls back a transaction that is still open. It may be called without a claim. */
void link_release(struct link *link);
bool link_is_broken(struct link *link);

/* As query_run. */
PGresult *link_query(struct link *link, struct query *query, struct error *error);
/* For a statement whose result is of no interest. */
bool link_run(struct link *link, struct query *query, struct error *error);

#endif
