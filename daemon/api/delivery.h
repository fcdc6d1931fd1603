/* How the body of an HTTP reply gets from the exchange's `answer` to the session's `out`.
 *
 * A reply that ends soon gets a Content-Length and can still become an error; any other goes out as it is made. A raw
 * upload has two cases in which its reply cannot go out, and waits in the spool while the body is still read:
 *
 * - The reply is held. nginx stops sending a body once it sees a reply, so with a Content-Length nothing is sent until
 *   the body has ended, unless the client shows that it is not such a proxy.
 * - The output is blocked, as many clients send everything before they read.
 *
 * In order, a reply's unsent bytes are in `out`, in the spool and in `answer`. */
#ifndef DAEMON_API_DELIVERY_H
#define DAEMON_API_DELIVERY_H

#include "base/error.h"
#include "daemon/api/session.h"
#include "proto/http.h"

/* Decides whether the reply to a raw upload is held. */
void delivery_plan(struct session *session, const struct http_head *head);
/* Frames `answer` into `out`; the spool must be empty. `whole` ends the reply. */
void delivery_send(struct session *session, bool whole);
/* Once `answer` is large, sends or spools it. Fails if it can go nowhere. */
bool delivery_pass_on(struct session *session, struct error *error);
/* The reply may be sent, and `out` has room for more. */
bool delivery_is_open(const struct session *session);
/* Frames a piece of the spool into `out`. Fails if the disk does. */
bool delivery_unspool(struct session *session, struct error *error);

/* ---- For the connection ---- */

/* An upload has results to send, even if no more input comes. */
bool delivery_is_due(const struct session *session);
/* An upload can go on even though `out` is full. */
bool delivery_can_spool(const struct session *session);
/* The reply is held, and its client has been slow enough to be waiting for results. Its last input came at `heard`. */
bool delivery_is_awaited(const struct session *session, uint64_t heard);
/* Stops holding the reply. */
void delivery_release(struct session *session);

#endif
