/* An admin request on its way to the builder's thread and back. */
#ifndef DAEMON_SETS_ADMIN_TASK_H
#define DAEMON_SETS_ADMIN_TASK_H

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

    struct error error;
    struct buf reply;       /* members, if there is no error */
    struct version version; /* of the set as an edit left it; "" if it was deleted */

    struct worker *worker;         /* to which it goes back; a reload by signal makes no task */
    struct connection *connection; /* its worker clears this if it closes first */
    bool done;                     /* it is back with its worker */
};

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
