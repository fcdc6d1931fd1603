#include "daemon/postgres/join.h"

#include <stdio.h>
#include <stdlib.h>

#include "daemon/telemetry/log.h"

/* ---- The same tables, at another site ---- */

/* A restore and a clone, such as one for staging, look alike, so the operator has to say which it is. What they say
 * names both sites, and so holds neither for the way back nor in a later clone. */
static bool check_move(const struct store_id *from, const struct store_id *to, struct error *error) {
    char move[sizeof from->site + sizeof to->site];
    snprintf(move, sizeof move, "%s>%s", from->site, to->site);
    return strcmp(from->site, to->site) == 0 || strcmp(move, to->moved) == 0 ||
           FAIL(error, UNAVAILABLE,
                "this database has the same tables as the one that the copy in state_dir came from, but another "
                "cluster or name; the copy is served as it is. If one is a clone of the other, mend store.postgres, or "
                "stop matchd and empty state_dir to take this one's sets. If it takes the other's place, as after a "
                "restore, an upgrade or a rename, run: UPDATE matchd_store SET moved = '%s'",
                move);
}

/* ---- Another database ---- */

static bool holds_version(const struct row *row, const struct version *version) {
    return row->revision && !row->deleted && same_version(&row->version, version);
}

/* A replica moves to a database that is not its own only if that has all of its sets, as they are. */
static bool check_nothing_lost(const struct replica *replica, const struct rows *rows, struct error *error) {
    for (size_t i = 0; i < replica->ledger.count; i++) {
        const struct entry *entry = &replica->ledger.entries[i];
        struct row row = rows_find(rows, entry->name);
        if (entry->served.version.text[0] && !holds_version(&row, &entry->served.version))
            return FAIL(error, UNAVAILABLE,
                        "this database is not the one that the copy in state_dir came from, and it %s the set %s; the "
                        "copy is served as it is. Mend store.postgres, or restore the database. To take this one's "
                        "sets, stop matchd and empty state_dir. To add the copy's sets to it, stop matchd and "
                        "delete " LEDGER_FILE " in state_dir",
                        row.revision && !row.deleted ? "has another version of" : "lacks", entry->name);
    }
    return true;
}

static void move_to(struct replica *replica, const struct rows *rows) {
    log_warning(
        "store: this database is not the one that the copy came from, but has all of its sets, so it is followed");
    for (size_t i = 0; i < replica->ledger.count; i++) {
        struct entry *entry = &replica->ledger.entries[i];
        struct row row = rows_find(rows, entry->name);
        entry->seen_revision = 0;
        if (entry->served.version.text[0])
            replica_agree(replica, entry, &row);
    }
}

/* ---- Local sets ---- */

enum verdict { SAME, BRING_IN, CLASH };

/* A local set never replaces a row. It may be newer, but it may as well be an old file from a backup. */
static enum verdict judge(const struct entry *entry, const struct row *row) {
    if (!row->revision)
        return BRING_IN;
    return holds_version(row, &entry->served.version) ? SAME : CLASH;
}

static void report_clash(struct entry *entry, const struct row *row) {
    struct error clash;
    error_set(
        &clash, CONFLICT,
        "the set %s is at version %s in state_dir, but %s%s in PostgreSQL. To take the database's, stop matchd and "
        "move %s.set out of state_dir. To keep this one, run: DELETE FROM matchd_sets WHERE name = '%s'",
        entry->name, entry->served.version.text, row->deleted ? "was deleted" : "at version ",
        row->deleted ? "" : row->version.text, entry->name, entry->name);
    replica_report(entry, clash.message);
}

/* Reports each clash, and counts the sets to bring in. */
static bool plan(struct replica *replica, const struct rows *rows, size_t *to_bring, struct error *error) {
    struct buf clashes = {0};
    *to_bring = 0;
    for (size_t i = 0; i < replica->ledger.count; i++) {
        struct entry *entry = &replica->ledger.entries[i];
        struct row row = rows_find(rows, entry->name);
        enum verdict verdict = entry_is_local(entry) ? judge(entry, &row) : SAME;
        *to_bring += verdict == BRING_IN;
        if (verdict == CLASH) {
            report_clash(entry, &row);
            buf_printf(&clashes, "%s%s", clashes.length ? ", " : "", entry->name);
        } else if (entry_is_local(entry)) {
            replica_report(entry, NULL);
        }
    }
    bool ok = clashes.failed
                  ? FAIL_NO_MEMORY(error)
                  : !clashes.length ||
                        FAIL(error, CONFLICT,
                             "nothing was brought in, as these sets in state_dir conflict with PostgreSQL: %.*s",
                             (int)clashes.length, clashes.data);
    buf_free(&clashes);
    return ok;
}

static bool write_local_sets(struct replica *replica, const struct rows *rows, struct error *error) {
    size_t bytes = 0;
    bool ok = true;
    for (size_t i = 0; ok && i < replica->ledger.count; i++) {
        const struct entry *entry = &replica->ledger.entries[i];
        struct row row = rows_find(rows, entry->name);
        if (!entry_is_local(entry) || judge(entry, &row) != BRING_IN)
            continue;
        ok = replica_write_row(replica, entry, registry_find(replica->registry, entry->name), &row, error);
        bytes += row.bytes;
    }
    state_dir_unstage(&replica->store.files);
    return ok && tables_commit(&replica->link, bytes, error);
}

/* Lists and plans again under the lock, since another replica may be bringing in the same sets. */
static bool bring_in(struct replica *replica, struct rows *rows, struct error *error) {
    size_t count = 0;
    rows_free(rows);
    bool ok = tables_begin(&replica->link, NULL, error) && tables_list(&replica->link, rows, error) &&
              plan(replica, rows, &count, error) && write_local_sets(replica, rows, error);
    if (ok && count)
        log_info("store: brought %zu set%s from state_dir into PostgreSQL", count, count == 1 ? "" : "s");
    return ok;
}

static bool share_local_sets(struct replica *replica, struct rows *rows, struct error *error) {
    size_t to_bring;
    if (!plan(replica, rows, &to_bring, error))
        return false;
    if (to_bring && replica->checking)
        log_info("store: a start would bring %zu of the sets in state_dir into PostgreSQL", to_bring);
    else if (to_bring && !bring_in(replica, rows, error))
        return false;
    /* A set that was just written is not among `rows`; following then finds its revision. */
    for (size_t i = 0; i < replica->ledger.count; i++) {
        struct entry *entry = &replica->ledger.entries[i];
        struct row row = rows_find(rows, entry->name);
        if (entry_is_local(entry) && !(replica->checking && judge(entry, &row) == BRING_IN))
            replica_agree(
                replica, entry,
                &(struct row){.revision = MAX(row.revision, LEAST_REVISION), .version = entry->served.version});
    }
    return true;
}

/* ---- Joining ---- */

bool join_database(struct replica *replica, struct store_id id, struct error *error) {
    struct link *link = &replica->link;
    struct ledger *ledger = &replica->ledger;
    struct rows rows = {0};
    bool is_own = id.text[0] && strcmp(ledger->id.text, id.text) == 0, is_other = ledger->id.text[0] && !is_own;
    bool ok = (!is_own || check_move(&ledger->id, &id, error)) && (!id.text[0] || tables_list(link, &rows, error)) &&
              (!is_other || check_nothing_lost(replica, &rows, error));
    if (ok && !id.text[0] && replica->checking)
        ok = tables_check_creatable(link, error);
    else if (ok && !id.text[0])
        ok = tables_create(link, error) && tables_identify(link, &id, error) &&
             (id.text[0] || FAIL(error, UNAVAILABLE, "the tables were dropped as soon as they were made"));
    if (ok && is_other)
        move_to(replica, &rows);
    ok = ok && share_local_sets(replica, &rows, error);
    rows_free(&rows);
    if (ok) {
        replica->unsaved |= !same_id(&ledger->id, &id);
        ledger->id = id;
        replica_save(replica); /* before the builds to come, as a stop during those would make the sets local again */
    }
    return ok;
}
