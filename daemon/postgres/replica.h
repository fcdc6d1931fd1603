/* This replica's share of the store: its link, its ledger, and the copy in state_dir. */
#ifndef DAEMON_POSTGRES_REPLICA_H
#define DAEMON_POSTGRES_REPLICA_H

#include "daemon/postgres/ledger.h"
#include "daemon/sets/registry.h"

struct replica {
    struct store store; /* first, so that a pointer to it is a pointer to the replica */
    struct registry *registry;
    struct store_status status;
    struct link link;
    struct ledger ledger;
    bool checking;  /* nothing may be written, here or in the database */
    bool joined;    /* the database has the ledger's id, and no set is local */
    bool caught_up; /* with every row, at some time since the start */
    bool following; /* the last attempt to catch up succeeded */
    bool has_news;  /* following has changed the sets in service, or made the replica ready */

    bool unsaved;            /* the ledger or a set is yet to be written to state_dir */
    struct error save_error; /* why the last try failed */
    uint64_t saved_at;       /* when that try was, or the ledger was last touched */

    /* During an edit. */
    struct row edited; /* without its contents */
    bool row_is_base;  /* the edit began from what that row holds */
};

/* Whether the database has lost an edit that this replica serves, as after a restore or a failover. */
bool row_is_behind(const struct entry *entry, const struct row *row);
/* Checks a fetched row, and gives it the version of its contents. If those are to replace what is served, they are
 * read into `latest`. The error is INVALID_SET if the row is damaged or from a newer release. */
bool replica_read_row(struct entry *entry, struct row *row, struct stored_set *latest, struct error *error);
/* Writes the set over `row`, in a transaction. A NULL set is deleted. */
bool replica_write_row(struct replica *replica, const struct entry *entry, const struct set_version *set,
                       struct row *row, struct error *error);
/* Notes that what is served is what the row holds. */
void replica_agree(struct replica *replica, struct entry *entry, const struct row *row);
/* Notes why a set does not follow its row, and logs that once. NULL for no problem. */
void replica_report(struct entry *entry, const char *problem);
/* Brings state_dir, and the problems in the status, up to date with the ledger. A failure is one more problem. */
void replica_save(struct replica *replica);

#endif
