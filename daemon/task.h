/* An admin request on its way to the manager's thread and back. */
#ifndef DAEMON_TASK_H
#define DAEMON_TASK_H

#include "daemon/metrics.h"
#include "proto/conditions.h"
#include "proto/request.h"

struct task {
    struct task *next; /* in whichever queue holds it */
    enum op op;
    struct request request; /* points into `values` */
    struct buf values;
    bool has_file;
    struct buf file; /* the body of PUT /v1/sets/NAME */
    struct conditions conditions;

    struct problem problem;
    struct buf reply;       /* members, if there is no problem */
    struct version version; /* of the set as an edit left it; "" if it was deleted */

    struct worker *worker;         /* NULL for a reload by signal */
    struct connection *connection; /* its worker clears this if it closes first */
    bool done;                     /* it is back with its worker */
};

/* Copies the request. NULL if memory runs out. */
struct task *task_new(enum op op, const struct request *request);
void task_free(struct task *task);

/* First in, first out. */
struct task_queue {
    struct task *first, *last;
};

void task_queue_add(struct task_queue *queue, struct task *task);
struct task *task_queue_take(struct task_queue *queue);

#endif
