/* The sets made through the API, a file each in state_dir. A file is replaced whole, by rename. */
#ifndef DAEMON_SETS_STORE_H
#define DAEMON_SETS_STORE_H

#include "config/definition.h"

struct store {
    char *path; /* NULL if there is no store */
    int fd;     /* of the directory, which is what is locked */
};

/* With `writable`, creates the directory if need be and locks it against other daemons. Without, a missing directory
 * is an empty store. */
bool store_open(struct store *store, const char *path, bool writable, struct error *error);
void store_close(struct store *store);

/* Calls `take` with each stored set. What the definition owns is the callee's, whether it succeeds or not. */
typedef bool store_reader(void *context, struct definition *definition, struct error *error);
bool store_load(const struct store *store, store_reader *take, void *context, struct error *error);

/* Makes the set of that name durable as `definition`, or as absent if that is NULL. It never replaces a file that it
 * cannot read. After a failure the old file is put back; if that fails too, the change stays, but whole. */
bool store_save(const struct store *store, const char *name, const struct definition *definition, struct error *error);

#endif
