/* Catching up with the database: every row is compared with the ledger, and those that changed are fetched and served.
 * Notifications only say when to look, so one that is lost costs no more than a second. */
#ifndef DAEMON_POSTGRES_FOLLOW_H
#define DAEMON_POSTGRES_FOLLOW_H

#include "daemon/postgres/replica.h"

/* The link must be claimed. A row that cannot be followed is its set's problem, and no failure. */
bool follow_database(struct replica *replica, struct error *error);

#endif
