/* Opening a connection to PostgreSQL. No message from here holds the password or the connection string. */
#ifndef DAEMON_POSTGRES_CONNECT_H
#define DAEMON_POSTGRES_CONNECT_H

#include <libpq-fe.h>

#include "base/error.h"
#include "config/config.h"

/* Checks the connection string and the password file, without connecting. */
bool connect_check(const struct store_config *config, struct error *error);
/* Blocks, for up to connect_timeout on each host. The connection that it gives does not block. The password file is
 * read each time, so a new password needs no restart. */
PGconn *connect_open(const struct store_config *config, struct error *error);

/* Makes an UNAVAILABLE error of `what` and one of libpq's messages, which span lines and add advice. Always false. */
bool libpq_failure(const char *what, const char *message, struct error *error);

#endif
