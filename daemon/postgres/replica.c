#include "daemon/postgres/replica.h"

#include <stdio.h>
#include <stdlib.h>

#include "daemon/telemetry/log.h"

/* Between tries on a failing disk, and between touches of the ledger. */
#define SAVE_SECONDS 5.0

/* ---- Rows ---- */

bool row_is_behind(const struct entry *entry, const struct row *row) {
    if (!entry->served.revision)
        return false;
    if (!row->revision || row->deleted)
        return row->revision <= entry->served.revision;
    return row->revision < entry->served.revision && !same_version(&row->version, &entry->served.version);
}

static bool refuse_row(const struct row *row, struct error *error) {
    if (error->code == INTERNAL)
        return false;
    if (error->code == CONFLICT)
        return FAIL(error, INVALID_SET,
                    "the row of the set %s needs a newer matchd: %s; it is left as it is, so upgrade", row->name,
                    error->message);
    return FAIL(
        error, INVALID_SET,
        "the row of the set %s is damaged: %s; it is left as it is, so restore it or delete it from matchd_sets",
        row->name, error->message);
}

bool replica_read_row(struct entry *entry, struct row *row, struct stored_set *latest, struct error *error) {
    bool is_live = row->revision && !row->deleted;
    row->version = is_live ? set_codec_file_version(row->contents) : (struct version){""};
    latest->version = row->version;
    /* The row is newer than what is served. If its edit began from something older, it lacks the edits between. */
    if (row->based_on <= entry->served.revision && entry->served.revision < row->revision)
        entry->is_ahead = row->based_on < entry->served.revision;
    latest->is_newer = !row_is_behind(entry, row) && !same_version(&row->version, &entry->served.version);
    bool ok =
        !is_live || (latest->is_newer ? set_codec_read(&latest->definition, slice_of(row->name), row->contents, error)
                                      : set_codec_check(row->contents, error));
    snprintf(latest->definition.name, sizeof latest->definition.name, "%s", entry->name);
    if (!ok)
        definition_free(&latest->definition);
    return ok || refuse_row(row, error);
}

bool replica_write_row(struct replica *replica, const struct entry *entry, const struct set_version *set,
                       struct row *row, struct error *error) {
    *row = (struct row){.based_on = MAX(row->revision, entry->served.revision), .deleted = !set};
    memcpy(row->name, entry->name, sizeof row->name);
    if (set) {
        row->version = set->version;
        if (!state_dir_staged_bytes(&replica->store.files, &set->definition, &set->version, &row->contents, error))
            return false;
    }
    return tables_write(&replica->link, row, error);
}

/* This replica's file may be the last copy of the edits that the database lost. */
static void keep_overtaken(struct replica *replica, const struct entry *entry) {
    const struct version *version = &entry->served.version;
    bool kept =
        same_version(&entry->saved.version, version) && state_dir_keep(&replica->store.files, entry->name, version);
    log_warning("store: the set %s has changed in PostgreSQL, and may lack edits that were lost there; this replica's "
                "version %s kept as %s.set.%s",
                entry->name, kept ? "is" : "could not be", entry->name, version->text);
}

void replica_agree(struct replica *replica, struct entry *entry, const struct row *row) {
    struct mark mark = row->deleted ? (struct mark){0} : (struct mark){row->revision, row->version};
    if (entry->is_ahead && !replica->checking && !same_version(&mark.version, &entry->served.version))
        keep_overtaken(replica, entry);
    entry->is_ahead = false;
    replica->unsaved |= mark.revision != entry->served.revision || !same_version(&mark.version, &entry->served.version);
    if (entry_is_local(entry)) /* then its file has this version */
        entry->saved = mark;
    entry->served = mark;
    if (entry->problem)
        log_info("store: the set %s follows its row again", entry->name);
    replica_report(entry, NULL);
}

void replica_report(struct entry *entry, const char *problem) {
    if (slice_equal(slice_of(entry->problem), slice_of(problem)))
        return;
    if (problem)
        log_error("store: %s", problem);
    free(entry->problem);
    entry->problem = problem ? strdup(problem) : NULL;
    entry->seen_revision = 0; /* so that the row is looked at again, unless the caller has just done so */
}

/* ---- The copy ---- */

static bool is_saved(const struct entry *entry) {
    return entry_is_local(entry) || same_version(&entry->saved.version, &entry->served.version);
}

/* One file that fails does not hold up the rest. */
static bool save_files(struct replica *replica, struct error *error) {
    bool ok = true;
    for (size_t i = 0; i < replica->ledger.count; i++) {
        struct entry *entry = &replica->ledger.entries[i];
        const struct set_version *set = entry->served.revision ? registry_find(replica->registry, entry->name) : NULL;
        if (is_saved(entry) || state_dir_save(&replica->store.files, entry->name, set, error))
            entry->saved = entry->served;
        else
            ok = false;
    }
    return ok;
}

/* The ledger is written before the files and again after, so that a crash never leaves a file that it does not know:
 * that would pass for a local change. */
static bool save_copy(struct replica *replica, struct error *error) {
    struct ledger *ledger = &replica->ledger;
    bool has_files = false;
    for (size_t i = 0; i < ledger->count; i++)
        has_files |= !is_saved(&ledger->entries[i]);
    if ((has_files && !ledger_save(ledger, &replica->store.files, error)) || !save_files(replica, error))
        return false;
    ledger->complete |= replica->caught_up;
    return ledger_save(ledger, &replica->store.files, error);
}

static void try_to_save(struct replica *replica) {
    struct error error = {0};
    replica->unsaved = !save_copy(replica, &error);
    replica->saved_at = clock_now();
    if (replica->unsaved && !replica->save_error.code)
        log_error("store: a restart without PostgreSQL would serve older sets, as the copy is not saved: %s",
                  error.message);
    if (!replica->unsaved && replica->save_error.code)
        log_info("store: the copy is saved again");
    replica->save_error = replica->unsaved ? error : (struct error){0};
}

static void publish_problems(struct replica *replica) {
    struct buf problems = {0};
    for (size_t i = 0; i < replica->ledger.count; i++) {
        const struct entry *entry = &replica->ledger.entries[i];
        if (entry->problem) {
            bool is_absent = !registry_find(replica->registry, entry->name);
            store_problem_add(&problems, (struct store_problem){entry->name, entry->problem, is_absent});
        } else if (!is_saved(entry) && replica->save_error.code) {
            struct error unsaved;
            error_set(&unsaved, INTERNAL, "the change to the set %s is live, but not saved: %s", entry->name,
                      replica->save_error.message);
            store_problem_add(&problems, (struct store_problem){entry->name, unsaved.message, false});
        }
    }
    if (!problems.failed)
        store_status_problems(&replica->status, &problems);
    buf_free(&problems);
}

void replica_save(struct replica *replica) {
    bool is_due = seconds_since(replica->saved_at) > SAVE_SECONDS;
    if (replica->checking)
        return;
    if (replica->unsaved && (is_due || !replica->save_error.code)) {
        try_to_save(replica);
    } else if (!replica->unsaved && replica->following && is_due) {
        ledger_touch(&replica->store.files);
        replica->saved_at = clock_now();
    }
    ledger_prune(&replica->ledger);
    publish_problems(replica);
}
