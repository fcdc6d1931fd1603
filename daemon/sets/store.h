/* The sets made through the API, a file each in state_dir. A file is replaced whole, by rename. */
#ifndef DAEMON_SETS_STORE_H
#define DAEMON_SETS_STORE_H

#include "daemon/sets/set_codec.h"

/* A file that this daemon wrote, or read and found whole. */
struct known_file {
    char name[MAX_SET_NAME + 1]; /* of its set */
    uint64_t fingerprint;        /* the XXH3 hash of its bytes */
};

/* A set that is written to a scratch file, which is not yet synced or in place. */
struct staged_file {
    struct version version; /* "" if there is none */
    int fd;
    uint64_t fingerprint;
};

struct store {
    char *path; /* NULL if there is no store */
    int fd;     /* of the directory, which is what is locked */
    struct staged_file staged;
    struct known_file *known;
    size_t known_count, known_capacity;
};

/* With `writable`, creates the directory if need be and locks it against other daemons. Without, a missing directory
 * is an empty store. */
bool store_open(struct store *store, const char *path, bool writable, struct error *error);
void store_close(struct store *store);

/* Calls `take` with each stored set. What the definition owns is the callee's, whether it succeeds or not. */
typedef bool store_reader(void *context, struct definition *definition, struct error *error);
bool store_load(struct store *store, store_reader *take, void *context, struct error *error);

/* Gives a set's version, and writes its file on the way, so that the disk can work while the set is compiled. Nothing
 * changes until store_save. Call store_unstage in the end, whether the set was saved or not. */
bool store_stage(struct store *store, const struct definition *definition, struct version *version,
                 struct error *error);
void store_unstage(struct store *store);

/* Makes the set of that name durable as `definition`, or as absent if that is NULL. It never replaces a file that it
 * cannot read. After a failure the old file is put back; if that fails too, the change stays, but whole. It uses the
 * staged file if that has this `version`. */
bool store_save(struct store *store, const char *name, const struct definition *definition,
                const struct version *version, struct error *error);

#endif
