#include "daemon/postgres/connect.h"

#include "base/file.h"
#include "base/utf8.h"

/* The connection string comes after these, and so overrides them. */
static const char *const defaults[][2] = {
    {"fallback_application_name", "matchd"},
    {"connect_timeout", "3"},
    {"target_session_attrs", "read-write"}, /* of several hosts, the primary */
    {"client_encoding", "UTF8"},
};

bool libpq_failure(const char *what, const char *message, struct error *error) {
    struct buf causes = {0};
    for (struct slice rest = slice_of(message); rest.length;) {
        struct slice line = slice_split(&rest, '\n');
        if (line.length && line.data[0] != '\t')
            buf_printf(&causes, "%s%.*s", causes.length ? "; " : "", (int)line.length, line.data);
    }
    error_set(error, UNAVAILABLE, "%s: %.*s", what, (int)causes.length, buf_slice(&causes).data);
    buf_free(&causes);
    return false;
}

/* Leaves the file's one line in `contents`, as a C string. Spaces count, since a password may have them. */
static bool read_password(const char *path, struct buf *contents, struct error *error) {
    if (!file_read(path, 4 * KIB, contents, INVALID_CONFIG, error))
        return FAIL_AT(error, "password_file");
    if (slice_starts(buf_slice(contents), UTF8_BOM))
        buf_drop(contents, strlen(UTF8_BOM));
    while (contents->length && strchr("\r\n", contents->data[contents->length - 1]))
        contents->length--;
    const char *password = buf_string(contents);
    if (!password)
        return FAIL_NO_MEMORY(error);
    return (*password && strcspn(password, "\r\n") == contents->length) ||
           FAIL(error, INVALID_CONFIG, "password_file: %s: expected the password alone, on one line", path);
}

static void forget_password(struct buf *contents) {
    if (contents->data)
        explicit_bzero(contents->data, contents->capacity);
    buf_free(contents);
}

/* A slip can make libpq take the password for a part of another value, which its messages then quote. Such slips are an
 * empty value before it, as in "user= password=...", a wrong separator, and a raw @ or / in a URI's password. A host
 * that starts with @ is an abstract socket. */
static bool has_stray_password(const PQconninfoOption *option, bool is_uri) {
    const char *value = option->val;
    if (!value || !*value || strstr(option->keyword, "password"))
        return false;
    if (strcasestr(value, "password="))
        return true;
    if (is_uri && strcmp(option->keyword, "port") == 0)
        return value[strspn(value, "0123456789,")];
    return is_uri && ((strcmp(option->keyword, "host") == 0 && strchr(value + 1, '@')) ||
                      (strcmp(option->keyword, "dbname") == 0 && strchr(value, '@')));
}

static bool check_string(const char *string, struct error *error) {
    PQconninfoOption *options = PQconninfoParse(string, NULL); /* its message would quote the string */
    bool is_uri = slice_starts(slice_of(string), "postgres"), ok = options != NULL;
    for (const PQconninfoOption *option = options; ok && option->keyword; option++)
        ok = !has_stray_password(option, is_uri);
    PQconninfoFree(options);
    return ok || FAIL(error, INVALID_CONFIG,
                      "postgres: expected a libpq connection string, such as \"host=db user=matchd dbname=matchd\" or "
                      "\"postgresql://matchd@db/matchd\", with known keys, spaces and empty values in single quotes, "
                      "and @ or / in a URI's password percent-encoded; it is not shown, as it may hold a password");
}

bool connect_check(const struct store_config *config, struct error *error) {
    struct buf password = {0};
    bool ok = check_string(config->postgres, error) &&
              (!config->password_file || read_password(config->password_file, &password, error));
    forget_password(&password);
    return ok;
}

/* libpq would print them on standard error. */
static void ignore_notice(void *context, const char *message) {
    (void)context, (void)message;
}

static PGconn *open_with(const char *string, const char *password) {
    enum { GIVEN = COUNT_OF(defaults) };
    const char *keys[GIVEN + 3] = {[GIVEN] = "dbname", "password"}, *values[GIVEN + 3] = {[GIVEN] = string, password};
    for (size_t i = 0; i < GIVEN; i++) {
        keys[i] = defaults[i][0];
        values[i] = defaults[i][1];
    }
    return PQconnectdbParams(keys, values, true); /* true: "dbname" is a connection string */
}

PGconn *connect_open(const struct store_config *config, struct error *error) {
    static const char what[] = "cannot connect to PostgreSQL";
    struct buf password = {0};
    bool ok = !config->password_file || read_password(config->password_file, &password, error) ||
              libpq_failure(what, error->message, error);
    PGconn *connection = ok ? open_with(config->postgres, password.data) : NULL;
    forget_password(&password);
    if (ok && PQstatus(connection) == CONNECTION_OK && PQsetnonblocking(connection, true) == 0) {
        PQsetNoticeProcessor(connection, ignore_notice, NULL);
        PQsetErrorVerbosity(connection, PQERRORS_TERSE); /* the details of an error can quote a row */
        return connection;
    }
    if (ok)
        libpq_failure(what, connection ? PQerrorMessage(connection) : "out of memory", error);
    PQfinish(connection);
    return NULL;
}
