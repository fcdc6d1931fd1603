#include "daemon/sets/admin_task.h"

#include <stdlib.h>

struct admin_task *admin_task_new(enum op op, const struct request *request) {
    struct admin_task *task = calloc(1, sizeof *task);
    if (!task)
        return NULL;
    task->op = op;
    fields_select(&task->request.fields, &request->fields, request->fields.present);
    if (fields_own(&task->request.fields, &task->values))
        return task;
    admin_task_free(task);
    return NULL;
}

void admin_task_free(struct admin_task *task) {
    if (!task)
        return;
    buf_free(&task->values);
    buf_free(&task->file);
    conditions_free(&task->conditions);
    buf_free(&task->reply);
    set_version_release(task->build.set);
    free(task);
}

void admin_queue_add(struct admin_queue *queue, struct admin_task *task) {
    task->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = task;
    queue->last = task;
}

struct admin_task *admin_queue_take(struct admin_queue *queue) {
    struct admin_task *task = queue->first;
    if (task)
        queue->first = task->next;
    return task;
}
