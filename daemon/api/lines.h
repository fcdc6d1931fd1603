/* A session that speaks JSON lines. */
#ifndef DAEMON_API_LINES_H
#define DAEMON_API_LINES_H

#include "base/error.h"
#include "daemon/api/session.h"

enum step lines_step(struct session *session);
/* Answers with an error or, if part of a reply has been sent, cuts that short. */
enum step lines_refuse(struct session *session, const struct error *error);

#endif
