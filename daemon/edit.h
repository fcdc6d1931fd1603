/* put, add, remove and delete. */
#ifndef DAEMON_EDIT_H
#define DAEMON_EDIT_H

#include "daemon/registry.h"

/* Applies a list of tasks that all name one set, in order, and then builds and stores the result once. Each task is
 * left with its reply or its problem. */
void edit_set(struct registry *registry, struct task *tasks);

#endif
