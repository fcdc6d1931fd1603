/* How a shared store is doing, for `stats`, the metrics and /healthz. Its lock is held only to copy these figures, so
 * a worker that reads them never waits for the database. */
#ifndef DAEMON_TELEMETRY_STORE_STATUS_H
#define DAEMON_TELEMETRY_STORE_STATUS_H

#include <pthread.h>
#include <stdatomic.h>

#include "base/error.h"

/* Why a set does not follow the database. */
struct store_problem {
    const char *set, *message;
    bool is_absent; /* the set exists, but is not served here in any version */
};

/* Problems are packed in a buffer, which is quick to copy. The one that is taken from `rest` points into it. */
void store_problem_add(struct buf *problems, struct store_problem problem);
bool store_problem_next(struct slice *rest, struct store_problem *problem);

struct store_status {
    atomic_bool ready;      /* this replica has, or once had, every set */
    atomic_bool lacks_sets; /* some problem's set is absent */

    pthread_mutex_t lock; /* guards what follows */
    bool connected;
    struct error connection_error; /* why it is not */
    struct error follow_error;     /* why the database cannot be followed, though it answers */
    uint64_t current_at;           /* when the copy was last known to be current, by clock_now; it may wrap below 0 */
    struct buf problems;           /* as written by store_problem_add */
};

/* `status` is NULL if the store is not shared. */
static inline bool store_is_ready(const struct store_status *status) {
    return !status || status->ready;
}

/* In these two, a NULL error means that all is well. They log what changes. */
void store_status_connection(struct store_status *status, const struct error *error);
void store_status_following(struct store_status *status, const struct error *error);
void store_status_current(struct store_status *status, uint64_t at);
/* Takes the buffer, and leaves the former one in its place. */
void store_status_problems(struct store_status *status, struct buf *problems);

enum store_state { STORE_DISCONNECTED, STORE_UNUSABLE, STORE_CONNECTED, STORE_STATES };
extern const char *const store_state_names[STORE_STATES];

struct store_report {
    enum store_state state;
    struct error error; /* the reason for the state, if it has one */
    bool ready;
    uint64_t stale_seconds;
    size_t problem_count;
};

/* Also appends the problems to `problems`, unless that is NULL. */
struct store_report store_status_read(struct store_status *status, struct buf *problems);

#endif
