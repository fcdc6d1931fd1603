#include "daemon/postgres/postgres_store.h"

#include <stdlib.h>

#include "daemon/postgres/follow.h"
#include "daemon/telemetry/log.h"

static struct replica *replica_of(struct store *store) {
    return (struct replica *)store;
}

/* ---- Following ---- */

/* A lost connection is the link's to report. */
static void report_following(struct replica *replica, const struct error *error) {
    if (replica->following || !link_is_broken(&replica->link))
        store_status_following(&replica->status, replica->following ? NULL : error);
}

/* The sets that the ledger lists, and state_dir lacks. */
static void report_absent(struct ledger *ledger) {
    for (size_t i = 0; i < ledger->count; i++) {
        struct entry *entry = &ledger->entries[i];
        struct error problem;
        if (entry->served.version.text[0])
            continue;
        error_set(&problem, UNAVAILABLE, "the set %s is not in state_dir, and has yet to be fetched from PostgreSQL",
                  entry->name);
        replica_report(entry, problem.message);
    }
}

static bool start(struct store *store, bool checking, struct error *error) {
    struct replica *replica = replica_of(store);
    replica->checking = checking;
    if (!ledger_load(&replica->ledger, &store->files, &replica->registry->current.catalog, checking, error))
        return false;
    if (!checking)
        report_absent(&replica->ledger);
    replica->status.ready = replica->ledger.complete;
    store_status_current(&replica->status, clock_now() - nanoseconds((double)replica->ledger.age_seconds));
    if (!link_start(&replica->link, error))
        return false;
    bool ok = link_claim(&replica->link, clock_now(), error) && follow_database(replica, error);
    link_release(&replica->link);
    if (!ok && (error->code == CONFLICT || (checking && !link_is_broken(&replica->link))))
        return FAIL_AT(error, "store");
    report_following(replica, error);
    replica_save(replica);
    replica->has_news = false;
    if (!ok)
        log_warning("store: until PostgreSQL can be used, %s",
                    replica->status.ready ? "the copy in state_dir is served" : "this replica is not ready");
    return true;
}

static void watch(struct store *store, store_watcher *watcher, void *context) {
    link_watch(&replica_of(store)->link, watcher, context);
}

static bool follow(struct store *store) {
    struct replica *replica = replica_of(store);
    struct error error;
    replica->following = false;
    if (link_claim(&replica->link, 0, &error)) {
        follow_database(replica, &error);
        report_following(replica, &error);
        link_release(&replica->link);
    }
    replica_save(replica);
    bool has_news = replica->has_news;
    replica->has_news = false;
    return has_news;
}

/* ---- Edits ---- */

/* Gives a failure of the database the code and the words that a client can act on. Always false. */
static bool refuse_edit(const char *name, struct error *error) {
    if (error->code == OUTCOME_UNKNOWN)
        return FAIL_AT(error, "the edit of %s may or may not have been committed, so check the set's version", name);
    if (error->code == UNAVAILABLE)
        return FAIL_AT(error, "the set %s was not changed", name);
    if (error->code == INVALID_SET) /* its row is at fault, not the request */
        error->code = INTERNAL;
    return false;
}

static bool catch_up(struct replica *replica, struct error *error) {
    bool ok = follow_database(replica, error);
    report_following(replica, error);
    if (!ok && error->code != INTERNAL)
        error->code = UNAVAILABLE;
    return ok;
}

static bool check_same_database(struct replica *replica, struct error *error) {
    struct store_id id;
    return tables_identify(&replica->link, &id, error) &&
           (same_id(&id, &replica->ledger.id) ||
            FAIL(error, UNAVAILABLE, "the database is no longer the one that the copy in state_dir came from"));
}

/* The row is fetched only if it is not the one that is served. */
static bool lock_row(struct replica *replica, struct entry *entry, struct stored_set *latest, struct error *error) {
    struct row *row = &replica->edited;
    if (!tables_lock_row(&replica->link, entry->name, row, error))
        return false;
    if (entry_has_seen(entry, row) && !entry->problem) {
        row->version = entry->served.version;
        return true;
    }
    struct rows fetched = {0};
    bool ok =
        !row->revision || tables_fetch(&replica->link, &replica->ledger.id, entry->name, row->bytes, &fetched, error);
    *row = rows_at(&fetched, 0);
    ok = ok && replica_read_row(entry, row, latest, error);
    row->contents = (struct slice){0};
    rows_free(&fetched);
    return ok;
}

/* If the database has lost edits, this one builds on what is served, and so writes them back. */
static bool read_latest(struct replica *replica, const char *name, struct stored_set *latest, struct error *error) {
    struct entry *entry = ledger_enter(&replica->ledger, name, error);
    bool ok = entry && lock_row(replica, entry, latest, error);
    replica->row_is_base = ok && !row_is_behind(entry, &replica->edited);
    return ok;
}

static bool begin(struct store *store, const char *name, uint64_t asked, struct stored_set *latest,
                  struct error *error) {
    struct replica *replica = replica_of(store);
    return (link_claim(&replica->link, asked, error) && (replica->joined || catch_up(replica, error)) &&
            tables_begin(&replica->link, name, error) && check_same_database(replica, error) &&
            read_latest(replica, name, latest, error)) ||
           refuse_edit(name, error);
}

static bool commit(struct store *store, const char *name, const struct set_version *set, struct error *error) {
    struct replica *replica = replica_of(store);
    struct entry *entry = ledger_find(&replica->ledger, name);
    struct row *row = &replica->edited;
    bool is_there = replica->row_is_base && set && same_version(&set->version, &row->version);
    if (!is_there &&
        !(replica_write_row(replica, entry, set, row, error) && tables_commit(&replica->link, row->bytes, error)))
        return refuse_edit(name, error);
    entry->is_ahead &= replica->row_is_base; /* an edit that built on the copy has written it back */
    replica_agree(replica, entry, row);
    entry->seen_revision = row->revision;
    entry->seen_xmin = row->xmin;
    return true;
}

static void end(struct store *store) {
    link_release(&replica_of(store)->link);
    replica_save(replica_of(store));
}

/* ---- Life cycle ---- */

static bool close_store(struct store *store) {
    struct replica *replica = replica_of(store);
    if (!link_close(&replica->link))
        return false;
    replica->registry->metrics->store = NULL;
    ledger_free(&replica->ledger);
    buf_free(&replica->status.problems);
    state_dir_close(&store->files);
    free(replica);
    return true;
}

static bool check_config(const struct config *config, struct error *error) {
    return (config->state_dir ||
            FAIL(error, INVALID_CONFIG, "it needs \"state_dir\", for this replica's copy of the sets")) &&
           connect_check(&config->store, error);
}

struct store *postgres_store_new(struct registry *registry, const struct config *config, struct error *error) {
    static const struct store_kind kind = {start, watch, follow, begin, commit, end, close_store};
    if (!check_config(config, error)) {
        error_locate(error, "%s: store", registry->args->config_path);
        return NULL;
    }
    struct replica *replica = malloc(sizeof *replica);
    if (!replica) {
        error_set(error, INTERNAL, "out of memory");
        return NULL;
    }
    *replica = (struct replica){.store.kind = &kind, .registry = registry, .status.lock = PTHREAD_MUTEX_INITIALIZER};
    registry->metrics->store = &replica->status;
    if (link_init(&replica->link, &config->store, &replica->status, error))
        return &replica->store;
    close_store(&replica->store);
    return NULL;
}
