/* The default store: the files in state_dir, which nobody else changes. */
#ifndef DAEMON_SETS_FILE_STORE_H
#define DAEMON_SETS_FILE_STORE_H

#include "daemon/sets/store.h"

struct store *file_store_new(struct error *error);

#endif
