#include "daemon/sets/file_store.h"

#include <stdlib.h>

#include "daemon/telemetry/log.h"

static bool start(struct store *store, bool checking, struct error *error) {
    (void)checking, (void)error;
    if (store->files.has_ledger)
        log_warning("state_dir %s holds a copy of sets in PostgreSQL, but the config has no \"store\", so edits are no "
                    "longer shared; if that is to stay, delete " LEDGER_FILE " there",
                    store->files.path);
    return true;
}

static void watch(struct store *store, store_watcher *watcher, void *context) {
    (void)store, (void)watcher, (void)context;
}

static bool follow(struct store *store) {
    (void)store;
    return false;
}

static bool begin(struct store *store, const char *name, uint64_t asked, struct stored_set *latest,
                  struct error *error) {
    (void)store, (void)name, (void)asked, (void)latest, (void)error;
    return true;
}

static bool commit(struct store *store, const char *name, const struct set_version *set, struct error *error) {
    return state_dir_save(&store->files, name, set, error);
}

static void end(struct store *store) {
    (void)store;
}

static bool close_store(struct store *store) {
    state_dir_close(&store->files);
    free(store);
    return true;
}

struct store *file_store_new(struct error *error) {
    static const struct store_kind kind = {start, watch, follow, begin, commit, end, close_store};
    struct store *store = calloc(1, sizeof *store);
    if (store)
        store->kind = &kind;
    else
        error_set(error, INTERNAL, "out of memory");
    return store;
}
