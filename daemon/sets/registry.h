/* Holds the snapshot that is in service, and builds the next one from the config and the store. After the start, only
 * the builder's thread uses it. */
#ifndef DAEMON_SETS_REGISTRY_H
#define DAEMON_SETS_REGISTRY_H

#include "base/buf.h"
#include "base/error.h"
#include "config/config.h"
#include "config/definition.h"
#include "daemon/access/policy.h"
#include "daemon/sets/admin_task.h"
#include "daemon/sets/set_version.h"
#include "daemon/sets/store.h"
#include "daemon/telemetry/metrics.h"
#include "daemon/telemetry/notify.h"

/* Workers read it without locks, and are all moved off it before it is freed. */
struct snapshot {
    struct catalog catalog;
    struct policy *policy;
};

enum { FIXED_KEYS = 4 };

struct registry {
    const struct cli_args *args;
    struct metrics *metrics;
    struct snapshot current;
    struct store *store;
    struct buf fixed[FIXED_KEYS]; /* the keys that need a restart, as they were at the start */
    struct short_text exposed;    /* a listener beyond loopback, or "" */
    /* Returns once every worker uses this snapshot. */
    void (*publish)(void *context, const struct snapshot *snapshot);
    void *context;
};

/* Builds the first snapshot, taking over the config's pattern lists. With `checking`, nothing stored is touched. */
bool registry_start(struct registry *registry, struct config *config, bool checking, struct error *error);
/* Rereads the config, and applies all of it or none. */
bool registry_reload(struct registry *registry, struct buf *reply, struct error *error);
/* Stores and serves a new version of an API set, or deletes it if `definition` has no list. Takes over the list. */
bool registry_commit(struct registry *registry, struct definition *definition, const struct version *version,
                     struct error *error);
/* The same for a version that is stored already. */
bool registry_serve(struct registry *registry, struct definition *definition, const struct version *version,
                    struct error *error);

static inline const struct set_version *registry_find(const struct registry *registry, const char *name) {
    return catalog_find(&registry->current.catalog, slice_of(name));
}

struct service_totals registry_totals(const struct registry *registry);
void registry_free(struct registry *registry);

/* Writes warnings, a line each, as a member of a reply. */
void write_warnings(struct buf *reply, struct slice lines);

#endif
