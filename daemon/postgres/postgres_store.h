/* The store that replicas share. The sets live in PostgreSQL, and state_dir holds a copy to start from without it. */
#ifndef DAEMON_POSTGRES_POSTGRES_STORE_H
#define DAEMON_POSTGRES_POSTGRES_STORE_H

#include "daemon/sets/registry.h"

#ifdef HAVE_LIBPQ
/* It serves other replicas' changes through the registry, and reports to the registry's metrics. */
struct store *postgres_store_new(struct registry *registry, const struct config *config, struct error *error);
#else
static inline struct store *postgres_store_new(struct registry *registry, const struct config *config,
                                               struct error *error) {
    (void)registry, (void)config;
    error_set(error, INVALID_CONFIG, "store: this matchd was built without libpq; build it with -Dpostgres=enabled");
    return NULL;
}
#endif

#endif
