#include "daemon/sets/admin_task.h"

#include <stdlib.h>

struct admin_task *admin_task_new(enum op op, const struct request *request) {
    struct admin_task *task = calloc(1, sizeof *task);
    size_t size = 0;
    for (enum field field = FIELD_SET; field < FIELDS; field++)
        size += request_text(request, field).length + 1;
    char *to = task ? buf_room(&task->values, size) : NULL;
    if (!to) {
        admin_task_free(task);
        return NULL;
    }
    task->op = op;
    task->request.present = request->present;
    for (enum field field = FIELD_SET; field < FIELDS; field++) {
        struct slice text = request_text(request, field);
        task->request.values[field] = (struct value){{to, text.length}, request_number(request, field, 0)};
        if (text.length)
            memcpy(to, text.data, text.length);
        to[text.length] = '\0';
        to += text.length + 1;
    }
    return task;
}

void admin_task_free(struct admin_task *task) {
    if (!task)
        return;
    buf_free(&task->values);
    buf_free(&task->file);
    conditions_free(&task->conditions);
    buf_free(&task->reply);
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
