/* The sets made through the API, a file each in state_dir. A file is replaced whole, by rename. */
#ifndef DAEMON_SETS_STATE_DIR_H
#define DAEMON_SETS_STATE_DIR_H

#include <time.h>

#include "daemon/sets/set_version.h"

/* This file is there if the sets are a copy of those in PostgreSQL. */
#define LEDGER_FILE "postgres.ledger"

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
    struct slice mapped; /* its bytes, once they have been asked for */
};

struct state_dir {
    char *path; /* NULL if the config has none */
    int fd;     /* of the directory, which is what is locked */
    bool has_ledger;
    struct timespec ledger_time; /* when that was last written or touched, as of opening the directory */
    struct staged_file staged;
    struct known_file *known;
    size_t known_count, known_capacity;
};

/* With `writable`, creates the directory if need be and locks it against other daemons. Without, a missing directory
 * is an empty one. */
bool state_dir_open(struct state_dir *dir, const char *path, bool writable, struct error *error);
void state_dir_close(struct state_dir *dir);
/* Whether the ledger has been written or touched since the directory was opened. */
bool state_dir_ledger_changed(const struct state_dir *dir);

/* Calls `take` with each stored set. What the definition owns is the callee's, whether it succeeds or not. */
typedef bool state_dir_reader(void *context, struct definition *definition, struct error *error);
bool state_dir_load(struct state_dir *dir, state_dir_reader *take, void *context, struct error *error);

/* Gives a set's version, and writes its file on the way, so that the disk can work while the set is compiled. Nothing
 * changes until state_dir_save. Call state_dir_unstage in the end, whether the set was saved or not. */
bool state_dir_stage(struct state_dir *dir, const struct definition *definition, struct version *version,
                     struct error *error);
void state_dir_unstage(struct state_dir *dir);

/* The bytes of a set's file, staged now unless the staged file has this `version`. They last until it is unstaged. */
bool state_dir_staged_bytes(struct state_dir *dir, const struct definition *definition, const struct version *version,
                            struct slice *bytes, struct error *error);

/* Makes the set of that name durable as `set`, or as absent if that is NULL. It never replaces a file that it
 * cannot read. After a failure the old file is put back; if that fails too, the change stays, but whole. It uses the
 * staged file if that has its version. */
bool state_dir_save(struct state_dir *dir, const char *name, const struct set_version *set, struct error *error);
/* Gives a set's file a second name, NAME.set.VERSION, under which it is never read, replaced or deleted. */
bool state_dir_keep(const struct state_dir *dir, const char *name, const struct version *version);
/* Replaces a file that is not a set's, whole and durably. */
bool state_dir_write(struct state_dir *dir, const char *file, struct slice bytes, struct error *error);

#endif
