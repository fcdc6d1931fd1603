/* Drives a session in the protocol that its first byte shows: HTTP for a capital letter, else JSON lines. */
#ifndef DAEMON_API_DISPATCH_H
#define DAEMON_API_DISPATCH_H

#include "daemon/api/session.h"

/* Does a bounded piece of work, such as one small request or one batch of matches. */
enum step dispatch_step(struct session *session);
/* Drops all that the session holds but `out`, and tells the client why if it is between replies. A NULL `why` means
 * that there are too many connections. */
enum step dispatch_overload(struct session *session, const char *why);

#endif
