/* One version of a set, compiled and shared by all workers. */
#ifndef DAEMON_SERVED_H
#define DAEMON_SERVED_H

#include <stdatomic.h>

#include "daemon/serial.h"

/* What a set has done, by worker. All versions of a set share it, so that a reload does not reset the counts. */
struct usage {
    atomic_size_t references;
    size_t workers;
    struct usage_row {
        _Alignas(64) atomic_uint_least64_t bytes;
        atomic_uint_least64_t matches;
    } rows[];
};

struct served {
    atomic_size_t references;
    struct definition definition; /* its list is the compiled set's */
    struct version version;
    acm_set *set;
    struct usage *usage;
    bool from_api;
    bool binary;           /* some pattern is not UTF-8 */
    size_t longest_record; /* about the most that one match takes in a full reply */
    char members[128];     /* `set` and `version` as every reply has them */
    size_t members_length;
};

/* Takes over the definition's list, whether it succeeds or not. `previous` is the version that this replaces, if any;
 * if nothing differs, the result is one more reference to that. */
struct served *served_build(struct definition *definition, struct served *previous, bool from_api, size_t workers,
                            struct problem *problem);
struct served *served_hold(struct served *served);
void served_release(struct served *served);
/* One line for the log. */
struct phrase served_summary(const struct served *served);

/* The sets in service, sorted by name. It holds a reference to each, and does not change once workers can see it. */
struct catalog {
    struct served **sets;
    size_t count, capacity;
};

struct served *catalog_find(const struct catalog *catalog, struct slice name);
/* Takes over the reference, whether it succeeds or not. The name must be new. */
bool catalog_add(struct catalog *catalog, struct served *served, struct problem *problem);
void catalog_free(struct catalog *catalog);

#endif
