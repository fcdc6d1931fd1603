/* A session that speaks HTTP. A reply is gathered in the exchange's `answer`, and delivery.c takes it from there. */
#ifndef DAEMON_API_HTTP_H
#define DAEMON_API_HTTP_H

#include "base/error.h"
#include "daemon/api/session.h"

enum step http_step(struct session *session);
/* Answers with an error or, if part of a reply has been sent, cuts that short. The connection then closes. */
enum step http_refuse(struct session *session, const struct error *error);

#endif
