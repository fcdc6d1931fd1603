/* Logs what a reload or an edit changed, a line for each change. */
#ifndef DAEMON_SETS_CHANGES_H
#define DAEMON_SETS_CHANGES_H

#include "daemon/access/policy.h"
#include "daemon/sets/set_version.h"

/* All return the number of lines that they wrote. A set that does not exist is NULL. */
size_t log_set_change(const struct set_version *before, const struct set_version *now);
size_t log_set_changes(const struct catalog *before, const struct catalog *now);
/* The two policies must be for the same listeners, as they are across a reload. */
size_t log_policy_changes(const struct policy *before, const struct policy *now);

#endif
