#include "daemon/postgres/tables.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/clock.h"
#include "daemon/telemetry/log.h"

#define SCHEMA_VERSION "1"
#define MAX_ROW_BYTES (1000 * MIB) /* PostgreSQL's values and messages end at 1 GiB */
#define PIECE_BYTES "262144"
#define QUEUE_SECONDS 60 /* how long to wait for other replicas' edits */

/* Advisory locks: this key alone stands for the whole store, and with a name's hash for one set. It spells "mtch". */
#define LOCK_KEY "1836344168"

/* A revision is the time in microseconds, unless the row's last is later. So an edit that follows the restore of a
 * backup also comes after all the revisions that the restore lost. */
#define NOW "(extract(epoch FROM clock_timestamp()) * 1000000)::bigint"

/* A standby has the same system identifier as its primary. */
#define SITE                                                                                                    \
    "left(encode(sha256(convert_to((pg_control_system()).system_identifier::text || '/' || current_database()," \
    " 'UTF8')), 'hex'), 16)"

static const char *const schema[] = {
    "CREATE TABLE matchd_store (only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),"
    " schema_version integer NOT NULL, id uuid NOT NULL DEFAULT gen_random_uuid(),"
    " moved text NOT NULL DEFAULT '')",
    "CREATE TABLE matchd_sets (name text COLLATE \"C\" PRIMARY KEY CHECK (name ~ "
    "'^[A-Za-z0-9_-][A-Za-z0-9._-]{0,63}$'),"
    " revision bigint NOT NULL DEFAULT " NOW " CHECK (revision > 0), based_on bigint NOT NULL DEFAULT 0,"
    " version text NOT NULL, deleted boolean NOT NULL DEFAULT false, contents bytea NOT NULL)",
    /* Compressing a large set takes longer than building it. */
    "ALTER TABLE matchd_sets ALTER contents SET STORAGE EXTERNAL",
    "INSERT INTO matchd_store (schema_version) VALUES (" SCHEMA_VERSION ")",
};

static struct slice cell(const PGresult *result, size_t row, int column) {
    return (struct slice){PQgetvalue(result, (int)row, column), (size_t)PQgetlength(result, (int)row, column)};
}

static uint64_t number_cell(const PGresult *result, size_t row, int column) {
    uint64_t number;
    return slice_to_number(cell(result, row, column), &number) ? number : 0;
}

static bool select_rows(struct link *link, struct query *query, struct rows *rows, struct error *error) {
    rows->result = link_query(link, query, error);
    rows->count = rows->result ? (size_t)PQntuples(rows->result) : 0;
    return rows->result != NULL;
}

void rows_free(struct rows *rows) {
    PQclear(rows->result);
    buf_free(&rows->contents);
    *rows = (struct rows){0};
}

/* ---- Transactions ---- */

/* One try, of as long as lock_timeout. READ COMMITTED, so that later statements see what the lock's last holder wrote.
 */
static bool try_lock(struct link *link, const char *name, bool *queued, struct error *error) {
    struct query lock = {.sql = name ? "SELECT pg_advisory_xact_lock_shared(" LOCK_KEY "),"
                                       " pg_advisory_xact_lock(" LOCK_KEY ", hashtext($1::text))"
                                     : "SELECT pg_advisory_xact_lock(" LOCK_KEY ")",
                         .parameters = {slice_of(name)},
                         .may_queue = true};
    bool ok = link_run(link, &(struct query){.sql = "BEGIN ISOLATION LEVEL READ COMMITTED"}, error) &&
              link_run(link, &lock, error);
    *queued = !ok && lock.failure == QUERY_BLOCKED && link_run(link, &(struct query){.sql = "ROLLBACK"}, error);
    return ok;
}

/* A commit that waits for a synchronous standby keeps its locks, even once its client has gone. */
static bool check_standby(struct link *link, struct error *error) {
    struct query query = {.sql = "SELECT FROM pg_stat_activity JOIN pg_locks USING (pid) WHERE wait_event = 'SyncRep'"
                                 " AND locktype = 'advisory' AND classid = " LOCK_KEY
                                 " AND query_start < now() - interval '2.5s'"};
    struct rows rows = {0};
    bool ok = select_rows(link, &query, &rows, error) &&
              (!rows.count || FAIL(error, UNAVAILABLE, "an earlier edit is waiting for a synchronous standby"));
    rows_free(&rows);
    return ok;
}

bool tables_begin(struct link *link, const char *name, struct error *error) {
    bool queued;
    for (uint64_t began = clock_now(); seconds_since(began) < QUEUE_SECONDS;) {
        bool ok = try_lock(link, name, &queued, error);
        if (!queued || !check_standby(link, error))
            return ok;
    }
    return FAIL(error, UNAVAILABLE, "other replicas have held the lock in PostgreSQL for %d seconds", QUEUE_SECONDS);
}

bool tables_commit(struct link *link, size_t bytes, struct error *error) {
    struct query commit = {.sql = "COMMIT", .bytes = bytes};
    if (link_run(link, &commit, error))
        return true;
    if (commit.failure == QUERY_LOST)
        error->code = OUTCOME_UNKNOWN;
    else if (commit.failure == QUERY_BLOCKED) /* NOTIFY makes commits take turns */
        check_standby(link, error);
    return false;
}

/* ---- The schema ---- */

/* Asks the catalog, since trying the table would put an error in the server's log every second. */
static bool find_tables(struct link *link, bool *exist, struct error *error) {
    struct rows rows = {0};
    bool ok = select_rows(
        link,
        &(struct query){.sql = "SELECT FROM pg_class WHERE relname = 'matchd_store' AND pg_table_is_visible(oid)"},
        &rows, error);
    *exist = rows.count > 0;
    rows_free(&rows);
    return ok;
}

static bool read_identity(const struct rows *rows, struct store_id *id, struct error *error) {
    if (!rows->count)
        return FAIL(error, UNAVAILABLE,
                    "the table matchd_store is empty; restore it, or drop it and matchd_sets to start afresh");
    if (!slice_is(cell(rows->result, 0, 0), SCHEMA_VERSION))
        return FAIL(error, UNAVAILABLE,
                    "the tables have schema version %" PRIu64 ", and this matchd knows only " SCHEMA_VERSION
                    "; they are left as they are, so upgrade it",
                    number_cell(rows->result, 0, 0));
    copy_printable(id->text, sizeof id->text, cell(rows->result, 0, 1));
    copy_printable(id->site, sizeof id->site, cell(rows->result, 0, 2));
    copy_printable(id->moved, sizeof id->moved, cell(rows->result, 0, 3));
    return true;
}

bool tables_identify(struct link *link, struct store_id *id, struct error *error) {
    struct query query = {.sql = "SELECT schema_version::text, id::text, " SITE ", moved FROM matchd_store"};
    struct rows rows = {0};
    bool exist;
    *id = (struct store_id){0};
    bool ok = find_tables(link, &exist, error) &&
              (!exist || (select_rows(link, &query, &rows, error) && read_identity(&rows, id, error)));
    rows_free(&rows);
    return ok;
}

bool tables_check_creatable(struct link *link, struct error *error) {
    struct query query = {.sql = "SELECT WHERE has_schema_privilege(current_schema(), 'CREATE')"};
    struct rows rows = {0};
    bool ok = select_rows(link, &query, &rows, error) &&
              (rows.count || FAIL(error, UNAVAILABLE,
                                  "a start could not make the tables, as this user may not create any in its schema; "
                                  "make it the database's owner, or grant it CREATE there"));
    rows_free(&rows);
    return ok;
}

bool tables_create(struct link *link, struct error *error) {
    bool exist;
    bool ok = tables_begin(link, NULL, error) && find_tables(link, &exist, error);
    for (size_t i = 0; ok && !exist && i < COUNT_OF(schema); i++)
        ok = link_run(link, &(struct query){.sql = schema[i]}, error) || FAIL_AT(error, "cannot make the tables");
    ok = ok && tables_commit(link, 0, error);
    if (ok && !exist)
        log_info("store: the database had no tables, so they were made, with no sets in them");
    return ok;
}

/* ---- Rows ---- */

#define ROW_COLUMNS \
    "name, revision::text, xmin::text, version, deleted::text, octet_length(contents)::text, based_on::text"
enum { NAME, REVISION, XMIN, VERSION, DELETED, BYTES, BASED_ON };

struct row rows_at(const struct rows *rows, size_t index) {
    if (index >= rows->count)
        return (struct row){0};
    struct row row = {.revision = number_cell(rows->result, index, REVISION),
                      .based_on = number_cell(rows->result, index, BASED_ON),
                      .xmin = number_cell(rows->result, index, XMIN),
                      .deleted = slice_is(cell(rows->result, index, DELETED), "true"),
                      .bytes = number_cell(rows->result, index, BYTES)};
    copy_printable(row.name, sizeof row.name, cell(rows->result, index, NAME));
    copy_printable(row.version.text, sizeof row.version.text, cell(rows->result, index, VERSION));
    row.contents = buf_slice(&rows->contents);
    return row;
}

static struct slice name_at(const void *result, size_t index) {
    return cell(result, index, NAME);
}

struct row rows_find(const struct rows *rows, const char *name) {
    struct row row = rows_at(rows, lower_bound(rows->result, rows->count, name_at, slice_of(name)));
    return strcmp(row.name, name) == 0 ? row : (struct row){0};
}

bool tables_list(struct link *link, struct rows *rows, struct error *error) {
    return select_rows(link,
                       &(struct query){.sql = "SELECT " ROW_COLUMNS " FROM matchd_sets ORDER BY name COLLATE \"C\""},
                       rows, error);
}

/* The contents come in pieces: as one value, the server and libpq would each make several copies of them. The id is
 * checked again, as the tables may have been replaced since they were listed. */
bool tables_fetch(struct link *link, const struct store_id *id, const char *name, size_t bytes, struct rows *rows,
                  struct error *error) {
    struct query query = {
        .sql = "SELECT " ROW_COLUMNS
               ", substring(contents FROM generate_series(1, greatest(octet_length(contents), 1), " PIECE_BYTES
               ") FOR " PIECE_BYTES ") FROM matchd_sets"
               " WHERE name = $1::text AND EXISTS (SELECT FROM matchd_store WHERE id::text = $2::text)",
        .parameters = {slice_of(name), slice_of(id->text)},
        .pieces = &rows->contents};
    buf_room(&rows->contents, bytes);
    if (select_rows(link, &query, rows, error) && (!rows->contents.failed || FAIL_NO_MEMORY(error)))
        return true;
    rows_free(rows);
    return false;
}

bool tables_lock_row(struct link *link, const char *name, struct row *row, struct error *error) {
    struct query query = {.sql = "SELECT " ROW_COLUMNS " FROM matchd_sets WHERE name = $1::text FOR UPDATE",
                          .parameters = {slice_of(name)}};
    struct rows rows = {0};
    bool ok = select_rows(link, &query, &rows, error);
    *row = rows_at(&rows, 0);
    rows_free(&rows);
    return ok;
}

bool tables_write(struct link *link, struct row *row, struct error *error) {
    char based_on[24];
    struct rows written = {0};
    row->bytes = row->contents.length;
    if (row->bytes > MAX_ROW_BYTES)
        return FAIL(error, TOO_LARGE, "the set %s takes %zu bytes when stored, and PostgreSQL holds at most %zu",
                    row->name, row->bytes, MAX_ROW_BYTES);
    snprintf(based_on, sizeof based_on, "%" PRIu64, row->based_on);
    struct query query = {
        .sql = "INSERT INTO matchd_sets (name, based_on, revision, version, deleted, contents)"
               " VALUES ($1::text, $2::text::bigint, greatest($2::text::bigint + 1, " NOW "), $3::text,"
               " $4::text::boolean, $5::bytea)"
               " ON CONFLICT (name) DO UPDATE SET based_on = excluded.based_on, revision = excluded.revision,"
               " version = excluded.version, deleted = excluded.deleted, contents = excluded.contents"
               " RETURNING name, revision::text, xmin::text, pg_notify('" CHANNEL "', '')::text",
        .parameters = {slice_of(row->name), slice_of(based_on), slice_of(row->version.text),
                       slice_of(row->deleted ? "true" : "false"), row->deleted ? slice_of("") : row->contents},
        .bytes = row->bytes};
    bool ok = select_rows(link, &query, &written, error) &&
              (written.count || FAIL(error, UNAVAILABLE, "PostgreSQL wrote no row; look for a trigger on matchd_sets"));
    if (ok) {
        row->revision = number_cell(written.result, 0, REVISION);
        row->xmin = number_cell(written.result, 0, XMIN);
    }
    rows_free(&written);
    return ok;
}
