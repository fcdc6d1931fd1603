#include "daemon/postgres/query.h"

#include <poll.h>

#include "base/clock.h"

#define BYTES_PER_SECOND 10e6 /* the least that a database is expected to write */

/* TLS can hold decrypted bytes that poll does not see, so libpq is asked again this often. */
enum { POLL_MILLISECONDS = 100, BINARY_FORMAT = 1 };

/* SQLSTATE codes. */
#define LOCK_NOT_AVAILABLE "55P03"
#define QUERY_CANCELED "57014"
#define READ_ONLY_TRANSACTION "25006"

bool connection_lost(const PGconn *connection, struct error *error) {
    return libpq_failure("lost the connection to PostgreSQL", PQerrorMessage(connection), error);
}

/* Only the first line of the database's message is kept: its details can quote a row, and so patterns. */
bool server_failure(const PGresult *result, struct error *error) {
    const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
    return libpq_failure("PostgreSQL reports", message ? message : PQresultErrorMessage(result), error);
}

static bool send_query(PGconn *connection, const struct query *query, struct error *error) {
    const char *values[MAX_PARAMETERS];
    int lengths[MAX_PARAMETERS], formats[MAX_PARAMETERS], count = 0;
    for (; count < MAX_PARAMETERS && query->parameters[count].data; count++) {
        values[count] = query->parameters[count].data;
        lengths[count] = (int)query->parameters[count].length;
        formats[count] = BINARY_FORMAT;
    }
    return (PQsendQueryParams(connection, query->sql, count, NULL, values, lengths, formats, BINARY_FORMAT) &&
            (!query->pieces || PQsetSingleRowMode(connection))) ||
           connection_lost(connection, error);
}

/* Sends and receives until PQgetResult would not block. */
static bool await_result(PGconn *connection, double patience, struct error *error) {
    for (uint64_t last_heard = clock_now();;) {
        int unsent = PQflush(connection);
        if (unsent < 0 || (PQisBusy(connection) && !PQconsumeInput(connection)))
            return connection_lost(connection, error);
        if (!PQisBusy(connection))
            return true;
        struct pollfd socket = {.fd = PQsocket(connection), .events = unsent ? POLLIN | POLLOUT : POLLIN};
        if (poll(&socket, 1, POLL_MILLISECONDS) > 0)
            last_heard = clock_now();
        else if (seconds_since(last_heard) > patience)
            return FAIL(error, UNAVAILABLE, "PostgreSQL has not answered for %.0f seconds", patience);
    }
}

static bool check_result(const PGresult *result, struct query *query, struct error *error) {
    if (PQresultStatus(result) != PGRES_FATAL_ERROR)
        return true;
    struct slice state = slice_of(PQresultErrorField(result, PG_DIAG_SQLSTATE));
    struct slice severity = slice_of(PQresultErrorField(result, PG_DIAG_SEVERITY_NONLOCALIZED));
    /* A server that has turned read-only is left, so that libpq looks for the new primary. */
    if (slice_is(severity, "ERROR") && !slice_is(state, READ_ONLY_TRANSACTION))
        query->failure =
            slice_is(state, LOCK_NOT_AVAILABLE) || slice_is(state, QUERY_CANCELED) ? QUERY_BLOCKED : QUERY_REFUSED;
    return server_failure(result, error);
}

/* Returns the one of the two results to keep, and frees the other. The rows of `pieces` end with an empty result. */
static PGresult *take_result(PGresult *kept, PGresult *next, struct buf *pieces) {
    int last = PQnfields(next) - 1;
    if (pieces && PQresultStatus(next) == PGRES_SINGLE_TUPLE)
        buf_add(pieces, PQgetvalue(next, 0, last), (size_t)PQgetlength(next, 0, last));
    bool is_end = kept && PQresultStatus(next) == PGRES_TUPLES_OK;
    PQclear(is_end ? next : kept);
    return is_end ? kept : next;
}

PGresult *query_run(PGconn *connection, struct query *query, struct error *error) {
    double patience = SILENCE_SECONDS + (double)query->bytes / BYTES_PER_SECOND;
    PGresult *result = NULL;
    query->failure = QUERY_LOST;
    bool ok = send_query(connection, query, error);
    while (ok && (ok = await_result(connection, patience, error))) {
        PGresult *next = PQgetResult(connection);
        if (!next)
            break;
        result = take_result(result, next, query->pieces);
    }
    if (ok && check_result(result, query, error))
        return result;
    PQclear(result);
    return NULL;
}
