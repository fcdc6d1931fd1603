#include "daemon/postgres/follow.h"

#include "daemon/postgres/join.h"

static void report_behind(struct entry *entry, bool has_row) {
    struct error remedy, problem;
    if (has_row)
        error_set(&remedy, CONFLICT, "run: UPDATE matchd_sets SET revision = DEFAULT WHERE name = '%s'", entry->name);
    else
        error_set(&remedy, CONFLICT, "delete the set through this replica");
    error_set(&problem, CONFLICT,
              "PostgreSQL has %s the set %s, as after a restore, so this replica's version %s is still served. Any "
              "edit of it through this replica writes it back. To go by the database, %s",
              has_row ? "an older revision of" : "no row for", entry->name, entry->served.version.text, remedy.message);
    replica_report(entry, problem.message);
    entry->is_ahead = true;
}

static void report_hidden(struct entry *entry) {
    struct error problem;
    error_set(&problem, CONFLICT,
              "the set %s is in PostgreSQL and also in the config, whose set is served; rename that one, or delete the "
              "shared one through a replica that does not have it in its config",
              entry->name);
    replica_report(entry, problem.message);
}

/* Frees the rows before the build, which needs the memory. */
static bool take_row(struct replica *replica, struct entry *entry, struct rows *fetched, struct error *error) {
    struct row row = rows_at(fetched, 0);
    struct stored_set latest = {0};
    bool readable = replica_read_row(entry, &row, &latest, error);
    rows_free(fetched);
    if (!readable && error->code != INVALID_SET)
        return false;
    if (!readable) {
        replica_report(entry, error->message);
        if (!entry->problem) /* without which it would pass for a good row */
            return FAIL_NO_MEMORY(error);
    } else if (row_is_behind(entry, &row)) {
        report_behind(entry, row.revision);
    } else {
        if (latest.is_newer && !registry_serve(replica->registry, &latest.definition, &latest.version, error))
            return false;
        replica->has_news |= latest.is_newer;
        replica_agree(replica, entry, &row);
    }
    entry->seen_revision = row.revision;
    entry->seen_xmin = row.xmin;
    return true;
}

static bool follow_row(struct replica *replica, const struct row *listed, struct error *error) {
    struct error invalid;
    if (!check_set_name(slice_of(listed->name), INVALID_SET, &invalid) || /* which the table's constraint rules out */
        (listed->deleted && !ledger_find(&replica->ledger, listed->name)))
        return true;
    struct entry *entry = ledger_enter(&replica->ledger, listed->name, error);
    if (!entry)
        return false;
    const struct set_version *set = registry_find(replica->registry, entry->name);
    if (set && !set->from_api) {
        if (listed->deleted)
            replica_report(entry, NULL);
        else
            report_hidden(entry);
        return true;
    }
    if (entry_is_local(entry) || entry_has_seen(entry, listed))
        return true;
    struct rows fetched = {0};
    return tables_fetch(&replica->link, &replica->ledger.id, entry->name, listed->bytes, &fetched, error) &&
           take_row(replica, entry, &fetched, error);
}

/* Only a row that says "deleted" takes a set away. The lack of a row never does. */
static void report_missing(struct replica *replica, const struct rows *rows) {
    for (size_t i = 0; i < replica->ledger.count; i++) {
        struct entry *entry = &replica->ledger.entries[i];
        if (rows_find(rows, entry->name).revision)
            continue;
        if (entry->served.revision)
            report_behind(entry, false);
        else
            replica_report(entry, NULL);
    }
}

/* A set that cannot be built, for lack of memory, does not hold up the rest. */
static bool follow_rows(struct replica *replica, struct error *error) {
    struct rows rows = {0};
    bool ok = tables_list(&replica->link, &rows, error);
    for (size_t i = 0; i < rows.count && (ok || error->code == INTERNAL); i++) {
        struct row row = rows_at(&rows, i);
        struct error failure;
        if (!follow_row(replica, &row, &failure)) {
            *error = failure;
            ok = false;
        }
    }
    if (ok)
        report_missing(replica, &rows);
    rows_free(&rows);
    return ok;
}

bool follow_database(struct replica *replica, struct error *error) {
    uint64_t began = clock_now();
    struct store_id id;
    bool ok = tables_identify(&replica->link, &id, error);
    if (ok && !(replica->joined && same_id(&id, &replica->ledger.id)))
        ok = replica->joined = join_database(replica, id, error);
    /* A check makes no tables, so there may be none. */
    replica->following = ok && (!replica->ledger.id.text[0] || follow_rows(replica, error));
    if (replica->following) {
        replica->unsaved |= !replica->ledger.complete;
        replica->has_news |= !replica->status.ready;
        replica->caught_up = true;
        replica->status.ready = true;
        store_status_current(&replica->status, began);
    }
    return replica->following;
}
