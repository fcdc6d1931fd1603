/* Joining the database: making its tables, checking that it is the one that the copy came from, and bringing in the
 * local sets. Either all of those are brought in, or none. */
#ifndef DAEMON_POSTGRES_JOIN_H
#define DAEMON_POSTGRES_JOIN_H

#include "daemon/postgres/replica.h"

/* `id` is the database's, if it has tables. The error is CONFLICT if local sets clash with their rows. */
bool join_database(struct replica *replica, struct store_id id, struct error *error);

#endif
