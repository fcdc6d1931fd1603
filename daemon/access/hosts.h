/* The check of a request's Host, against DNS rebinding: a web page can point its own site's name at 127.0.0.1 and then
 * read from a daemon there, but its requests still carry that name. */
#ifndef DAEMON_ACCESS_HOSTS_H
#define DAEMON_ACCESS_HOSTS_H

#include "base/buf.h"
#include "base/error.h"

/* Appends this machine's names, each ended by NUL: its host name, and the full name that /etc/hosts gives for that. */
void hosts_add_own(struct buf *names);
/* `host` is NAME or NAME:PORT, and has no data if the request gave none. `allowed` is names, each ended by NUL. */
bool hosts_check(struct slice allowed, struct slice host, struct error *error);

#endif
