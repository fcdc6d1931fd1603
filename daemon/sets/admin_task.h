/* Work on its way to another thread and back: an admin request for the builder, or the patterns of a match, count or
 * replace for the request builders. */
#ifndef DAEMON_SETS_ADMIN_TASK_H
#define DAEMON_SETS_ADMIN_TASK_H

#include "daemon/sets/request_set.h"
#include "daemon/sets/set_codec.h"
#include "proto/conditions.h"
#include "proto/op.h"
#include "proto/request.h"

struct admin_task {
    struct admin_task *next; /* in whichever queue holds it */
    enum op op;
    struct request request; /* its texts are in `values`, each with a NUL after it */
    struct buf values;
    bool has_file;
    struct buf file; /* the body of PUT /v1/sets/NAME */
    struct conditions conditions;
    uint64_t submitted; /* when the builder was given it */

    struct error error;
    struct buf reply;       /* members, if there is no error */
    struct version version; /* of the set as an edit left it; "" if it was deleted */

    /* For the request builders. */
    struct {
        struct request_set_sizes sizes;
        struct request whole;    /* for the worker to go on with; it points into the connection's buffers */
        atomic_bool abandoned;   /* the connection has closed */
        struct set_version *set; /* the result, if there is no error */
    } build;

    struct worker *worker;         /* to which it goes back; a reload by signal makes no task */
    struct connection *connection; /* its worker clears this if it closes first */
    bool done;                     /* it is back with its worker */
};

static inline bool task_is_build(const struct admin_task *task) {
    return task && task->op <= OP_REPLACE;
}

/* Copies the request. NULL if memory runs out. */
struct admin_task *admin_task_new(enum op op, const struct request *request);
void admin_task_free(struct admin_task *task);

/* First in, first out. */
struct admin_queue {
    struct admin_task *first, *last;
};

void admin_queue_add(struct admin_queue *queue, struct admin_task *task);
struct admin_task *admin_queue_take(struct admin_queue *queue);

#endif
