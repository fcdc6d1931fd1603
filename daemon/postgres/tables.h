/* The two tables, and all the SQL about them. docs/operations.md describes their columns. The link must be claimed. */
#ifndef DAEMON_POSTGRES_TABLES_H
#define DAEMON_POSTGRES_TABLES_H

#include "daemon/postgres/link.h"

/* Tells a replica whether it has reached the database that its copy came from. */
struct store_id {
    char text[40];  /* a UUID, made at random with the tables, or "" for none. A dump carries it along */
    char site[20];  /* a hash of which cluster and database the tables are in, which a dump does not carry */
    char moved[40]; /* "OLD>NEW", if the operator has said that the one site takes the other's place */
};

static inline bool same_id(const struct store_id *a, const struct store_id *b) {
    return strcmp(a->text, b->text) == 0 && strcmp(a->site, b->site) == 0;
}

/* Gives no id if there are no tables, and fails if they have another schema version. */
bool tables_identify(struct link *link, struct store_id *id, struct error *error);
/* Fails if tables_create would, for lack of rights. */
bool tables_check_creatable(struct link *link, struct error *error);
/* Safe when several replicas do it at once. */
bool tables_create(struct link *link, struct error *error);

struct row {
    char name[MAX_SET_NAME + 1];
    uint64_t revision; /* rises with each edit; 0 if there is no row */
    uint64_t based_on; /* the revision that its edit began from, or 0 */
    uint64_t xmin;     /* the transaction that wrote it, which also shows a change made by hand */
    struct version version;
    bool deleted;
    size_t bytes;          /* of its contents */
    struct slice contents; /* empty unless it was fetched */
};

/* Rows point into it. Start from {0}, and call rows_free whatever a function's result. */
struct rows {
    PGresult *result;
    size_t count;
    struct buf contents;
};

/* Past the last, there is no row. */
struct row rows_at(const struct rows *rows, size_t index);
/* In a listing. */
struct row rows_find(const struct rows *rows, const char *name);
void rows_free(struct rows *rows);

/* Every row, in the order of their names. */
bool tables_list(struct link *link, struct rows *rows, struct error *error);
/* One row with its contents, or none. `bytes` is about how large it is. */
bool tables_fetch(struct link *link, const struct store_id *id, const char *name, size_t bytes, struct rows *rows,
                  struct error *error);

/* Opens a transaction in which no other replica can change that set, or any set if `name` is NULL. */
bool tables_begin(struct link *link, const char *name, struct error *error);
/* Gives the row, if there is one, and keeps it from being changed by hand. */
bool tables_lock_row(struct link *link, const char *name, struct row *row, struct error *error);
/* Writes the row, and leaves in it its new `revision`, which is above `based_on`, and its `xmin`. */
bool tables_write(struct link *link, struct row *row, struct error *error);
/* The error is OUTCOME_UNKNOWN if the database may have committed. `bytes` is how much was written. */
bool tables_commit(struct link *link, size_t bytes, struct error *error);

#endif
