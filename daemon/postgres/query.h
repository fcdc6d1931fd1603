/* Running one statement, with a bound on how long the database may stay silent. */
#ifndef DAEMON_POSTGRES_QUERY_H
#define DAEMON_POSTGRES_QUERY_H

#include "daemon/postgres/connect.h"

enum { SILENCE_SECONDS = 4, MAX_PARAMETERS = 6 };

enum query_failure {
    QUERY_REFUSED, /* the database said no, so the statement had no effect */
    QUERY_BLOCKED, /* the same, after waiting too long for a lock */
    QUERY_LOST,    /* the connection is of no more use, and the statement may or may not have run */
};

/* Parameters and results travel as plain bytes, so the SQL casts each from or to text or bytea. */
struct query {
    const char *sql;
    struct slice parameters[MAX_PARAMETERS]; /* $1 and on, up to the first that is absent */
    size_t bytes;                            /* of sets, that the database must write; they earn it more time */
    /* If not NULL, the last column of each row is appended here as it arrives, and the result has the last row alone.
     */
    struct buf *pieces;
    bool may_queue;             /* being blocked is part of its job */
    enum query_failure failure; /* set if it fails */
};

/* The result is the caller's to PQclear. On failure it is NULL, and the error is UNAVAILABLE. */
PGresult *query_run(PGconn *connection, struct query *query, struct error *error);
/* Says why libpq has given the connection up. Always false. */
bool connection_lost(const PGconn *connection, struct error *error);
/* Gives the server's own reason. Always false. */
bool server_failure(const PGresult *result, struct error *error);

#endif
