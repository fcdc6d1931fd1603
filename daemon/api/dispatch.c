#include "daemon/api/dispatch.h"

#include "daemon/api/http.h"
#include "daemon/api/lines.h"

#define TOO_MANY "the daemon has max_connections open; try again later"

enum step dispatch_step(struct session *session) {
    if (UNLIKELY(session->protocol == SPEAKS_UNKNOWN)) {
        struct slice input = session_input(session);
        if (!input.length)
            return session->ended ? STEP_CLOSE : STEP_INPUT;
        session->protocol = input.data[0] >= 'A' && input.data[0] <= 'Z' ? SPEAKS_HTTP : SPEAKS_LINES;
        if (session->refused)
            return dispatch_overload(session, NULL);
    }
    enum step step = session->protocol == SPEAKS_LINES ? lines_step(session) : http_step(session);
    return session->out.failed ? STEP_ABORT : step;
}

enum step dispatch_overload(struct session *session, const char *why) {
    struct error error;
    error_set(&error, OVERLOADED, "%s", why ? why : TOO_MANY);
    session_begin(session, OP_OTHER);
    if (task_is_build(session->task))
        session_drop_task(session);
    /* An edit that is under way may yet be made, so it must not be called refused. */
    bool told = !session->task &&
                (session->protocol == SPEAKS_HTTP ? http_refuse : lines_refuse)(session, &error) != STEP_ABORT;
    session_drop_state(session);
    return told && !session->out.failed ? STEP_CLOSE : STEP_ABORT;
}
