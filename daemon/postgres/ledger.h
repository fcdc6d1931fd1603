/* The ledger: which database the sets in state_dir came from, and which revision of its row each one is. With it a
 * replica can tell a set that it has yet to share from one that was deleted while it was away. */
#ifndef DAEMON_POSTGRES_LEDGER_H
#define DAEMON_POSTGRES_LEDGER_H

#include "daemon/postgres/tables.h"

/* A version of a set, and the revision of the row that had it. Zeroed, it is no set. */
struct mark {
    uint64_t revision;
    struct version version;
};

/* For a set that came from the database, at a revision that is not known. No row is taken to be behind it. */
enum { LEAST_REVISION = 1 };

struct entry {
    char name[MAX_SET_NAME + 1];
    struct mark served, saved; /* in service, and in state_dir */

    /* These are not stored. */
    uint64_t seen_revision, seen_xmin; /* of the row when it was last fetched */
    char *problem;                     /* why the set does not follow its row, or NULL */
    bool is_ahead;                     /* what is served has an edit that the database has lost */
};

/* Its file did not come from the database: it was made or changed while the store was off, or restored. */
static inline bool entry_is_local(const struct entry *entry) {
    return entry->served.version.text[0] && !entry->served.revision;
}

static inline bool entry_has_seen(const struct entry *entry, const struct row *row) {
    return row->revision && entry->seen_revision == row->revision && entry->seen_xmin == row->xmin;
}

struct ledger {
    struct store_id id;
    bool complete;         /* state_dir has, or once had, every set */
    uint64_t age_seconds;  /* of the copy, when the ledger was loaded */
    struct entry *entries; /* sorted by name */
    size_t count, capacity;
};

/* `catalog` has the sets that were loaded from `dir`. Each gets an entry, whether there is a ledger or not, and so does
 * a set that the ledger lists and `dir` lacks. */
bool ledger_load(struct ledger *ledger, const struct state_dir *dir, const struct catalog *catalog, bool checking,
                 struct error *error);
/* Records both marks of each entry, so it is right whether or not a file is replaced after it. */
bool ledger_save(const struct ledger *ledger, struct state_dir *dir, struct error *error);
/* Records that the copy is current, as the file's time. */
void ledger_touch(const struct state_dir *dir);
void ledger_free(struct ledger *ledger);

/* An entry moves when another is added or pruned. */
struct entry *ledger_find(const struct ledger *ledger, const char *name);
/* Adds the entry if need be. NULL if memory runs out. */
struct entry *ledger_enter(struct ledger *ledger, const char *name, struct error *error);
/* Drops the entries that have neither a set nor a problem. */
void ledger_prune(struct ledger *ledger);

#endif
