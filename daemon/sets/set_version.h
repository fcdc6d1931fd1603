/* One version of a set, compiled and shared by all workers. */
#ifndef DAEMON_SETS_SET_VERSION_H
#define DAEMON_SETS_SET_VERSION_H

#include <stdatomic.h>

#include "daemon/sets/set_codec.h"

/* What a set has done, by worker. All versions of a set share it, so that a reload does not reset the counts. */
struct usage {
    atomic_size_t references;
    size_t workers;
    struct usage_row {
        _Alignas(64) atomic_uint_least64_t bytes;
        atomic_uint_least64_t matches;
    } rows[];
};

struct set_version {
    atomic_size_t references;
    struct definition definition; /* its list is the compiled set's */
    struct version version;
    acm_set *compiled;
    struct usage *usage; /* NULL for a request set */
    bool from_api;
    bool binary;           /* some pattern is not UTF-8 */
    bool ascii;            /* every pattern and replacement is ASCII */
    size_t longest_record; /* about the most that one match takes in a full reply */
    char members[128];     /* `set` and `version` as every reply has them */
    size_t members_length;

    /* For a request set, which only one worker ever uses. */
    size_t request_memory; /* what it counts towards max_buffered_bytes */
    struct buf warnings;   /* a line each, until a reply has had them */
};

/* Takes over what the definition owns, whether it succeeds or not. `previous` is the version that this replaces, if
 * any; if nothing differs, the result is one more reference to that. `known` is the definition's version, or NULL to
 * have it worked out. */
struct set_version *set_version_build(struct definition *definition, const struct version *known,
                                      struct set_version *previous, bool from_api, size_t workers, struct error *error);
/* A request set. Takes over `compiled`, whether it succeeds or not, and on success the definition's options. */
struct set_version *set_version_unnamed(struct definition *definition, acm_set *compiled, struct error *error);

static inline bool is_request_set(const struct set_version *set) {
    return !set->usage;
}

struct set_version *set_version_hold(struct set_version *set);
void set_version_release(struct set_version *set);
/* One line for the log. */
struct short_text set_version_summary(const struct set_version *set);

/* The sets in service, sorted by name. It holds a reference to each, and does not change once workers can see it. */
struct catalog {
    struct set_version **sets;
    size_t count, capacity;
};

struct set_version *catalog_find(const struct catalog *catalog, struct slice name);
/* Takes over the reference, whether it succeeds or not. The name must be new. */
bool catalog_add(struct catalog *catalog, struct set_version *set, struct error *error);
/* Fills an empty catalog with the sets of another, less the one with that name. */
bool catalog_copy_without(struct catalog *copy, const struct catalog *catalog, const char *name, struct error *error);
void catalog_free(struct catalog *catalog);

#endif
