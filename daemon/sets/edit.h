/* put, add, remove and delete. */
#ifndef DAEMON_SETS_EDIT_H
#define DAEMON_SETS_EDIT_H

#include "daemon/sets/registry.h"

/* Applies a list of tasks that all name one set, in order, and then builds and stores the result once. Each task is
 * left with its reply or its error. */
void edit_set(struct registry *registry, struct admin_task *tasks);
/* Makes those checks of a put from a pattern file that do not need the file, so that a worker can refuse one before it
 * is uploaded. edit_set makes them again, since the set may change meanwhile. */
bool edit_foresee(const struct snapshot *snapshot, const struct request *request, const struct conditions *conditions,
                  struct error *error);

#endif
