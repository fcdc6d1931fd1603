/* Where the sets made through the API are kept: in state_dir alone (file_store.h), or in PostgreSQL with a copy in
 * state_dir (postgres_store.h). Once the daemon serves, only the builder's thread uses it, apart from `watch`. */
#ifndef DAEMON_SETS_STORE_H
#define DAEMON_SETS_STORE_H

#include "daemon/sets/set_version.h"
#include "daemon/sets/state_dir.h"

struct store {
    const struct store_kind *kind;
    struct state_dir files;
};

/* A set as the store has it. Zeroed, it means "as it is served". */
struct stored_set {
    bool is_newer;                /* another replica has changed it since */
    struct definition definition; /* the caller's to free; no list if the set was deleted */
    struct version version;
};

typedef void store_watcher(void *context);

struct store_kind {
    /* Called once the files and the config's sets are built. With `checking` it changes nothing that is stored. */
    bool (*start)(struct store *store, bool checking, struct error *error);
    /* From now on `watcher`, unless it is NULL, is called on some other thread whenever it is time to `follow`. */
    void (*watch)(struct store *store, store_watcher *watcher, void *context);
    /* Serves what other replicas have changed. Returns whether the sets in service, or their readiness, changed. */
    bool (*follow)(struct store *store);

    /* An edit is `begin`, at most one `commit`, and in any case `end`. Nobody else can change the set meanwhile.
     * `asked` is when the client began to wait. */
    bool (*begin)(struct store *store, const char *name, uint64_t asked, struct stored_set *latest,
                  struct error *error);
    /* Makes the set durable, or its absence if it is NULL. The caller serves that before `end`. */
    bool (*commit)(struct store *store, const char *name, const struct set_version *set, struct error *error);
    void (*end)(struct store *store);

    /* Frees the store. Returns false if a thread of its own could not be stopped: the process must then _exit. */
    bool (*close)(struct store *store);
};

#endif
