#include "config/config.h"

#include <stddef.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/file.h"
#include "config/encoding.h"
#include "config/keys.h"
#include "config/sets.h"

#define MAX_CONFIG_BYTES (256 * MIB)
#define HOST_NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."

#define LIMIT(member, kind, least, most, initial) \
    { #member, kind, offsetof(struct limits, member), least, most, initial }

const struct limit_spec limit_specs[LIMIT_COUNT] = {
    LIMIT(max_request_bytes, LIMIT_SIZE, 1, SIZE_MAX / 8, 64 * MIB),
    LIMIT(max_request_pattern_bytes, LIMIT_SIZE, 0, GIB / 4, 256 * KIB),
    LIMIT(max_set_bytes, LIMIT_SIZE, 1, GIB, GIB),
    LIMIT(max_connections, LIMIT_SIZE, 1, INT32_MAX, 16384),
    LIMIT(max_streams, LIMIT_SIZE, 0, INT32_MAX, 1024),
    LIMIT(max_buffered_bytes, LIMIT_SIZE, 1, SIZE_MAX / 8, GIB),
    LIMIT(max_spool_bytes, LIMIT_SIZE, 0, SIZE_MAX / 8, GIB),
    LIMIT(idle_seconds, LIMIT_SECONDS, 0.1, 1000000000, 300),
    LIMIT(stall_seconds, LIMIT_SECONDS, 0.1, 1000000000, 30),
    LIMIT(drain_seconds, LIMIT_SECONDS, 0, 1000000000, 10),
};

double limit_value(const struct limits *limits, const struct limit_spec *spec) {
    const void *member = (const char *)limits + spec->offset;
    return spec->kind == LIMIT_SIZE ? (double)*(const size_t *)member : *(const double *)member;
}

static void set_default_limits(struct limits *limits) {
    for (const struct limit_spec *spec = limit_specs; spec < limit_specs + LIMIT_COUNT; spec++) {
        void *member = (char *)limits + spec->offset;
        if (spec->kind == LIMIT_SIZE)
            *(size_t *)member = (size_t)spec->initial;
        else
            *(double *)member = spec->initial;
    }
}

/* Takes over a buffer, and returns its text; NULL if memory ran out. */
static const char *config_keep(struct config *config, struct buf text) {
    if (!buf_string(&text) || !ARRAY_RESERVE(config->kept, config->kept_capacity, config->kept_count + 1)) {
        buf_free(&text);
        return NULL;
    }
    config->kept[config->kept_count++] = text;
    return text.data;
}

/* A path from the file, as the process must open it; NULL if memory ran out. */
static const char *config_path(struct config *config, const char *path) {
    struct buf joined = {0};
    buf_printf(&joined, "%s%s", path[0] == '/' ? "" : config->directory, path);
    return config_keep(config, joined);
}

static bool key_path(struct config *config, const json_t *object, const char *key, const char **path,
                     struct error *error) {
    const char *given = NULL;
    if (!key_text(object, key, &given, error))
        return false;
    if (given)
        *path = config_path(config, given);
    return !given || *path || FAIL_NO_MEMORY(error);
}

/* ---- The file ---- */

/* Overwrites comments with spaces, so that jansson's lines and columns stay true. */
static void blank_comments(struct buf *text) {
    for (char *at = text->data, *end = at + text->length; at < end; at++) {
        if (*at == '"') {
            for (at++; at < end - 1 && *at != '"' && *at != '\n'; at++)
                at += *at == '\\' && at < end - 2;
            if (at == end)
                return;
        } else if (*at == '/' && at + 1 < end && (at[1] == '/' || at[1] == '*')) {
            bool block = at[1] == '*';
            char *close = memmem(at + 2, (size_t)(end - at - 2), block ? "*/" : "\n", 1 + block);
            if (block && !close)
                return;
            for (char *last = close ? close + block : end - 1; at <= last; at++)
                *at = *at == '\n' ? '\n' : ' ';
            at--;
        }
    }
}

static const char *syntax_hint(struct slice text, const json_error_t *syntax) {
    size_t at = MIN((size_t)syntax->position, text.length);
    if (strstr(syntax->text, "invalid escape"))
        return "; write a backslash as \\\\";
    if (at == 0 || (text.data[at - 1] != '}' && text.data[at - 1] != ']'))
        return "";
    for (at--; at > 0 && (uint8_t)text.data[at - 1] <= ' ';)
        at--;
    return at > 0 && text.data[at - 1] == ',' ? "; remove the comma before it" : "";
}

/* jansson quotes the text at a syntax error. That is cut off if its line may hold the database's password. */
static void hide_password(struct slice text, json_error_t *syntax) {
    struct slice line = slice_of("");
    char *quote = strstr(syntax->text, " near '");
    for (int number = 0; number < syntax->line && text.data; number++)
        line = slice_split(&text, '\n');
    if (quote && (memmem(line.data, line.length, "password", 8) || memmem(line.data, line.length, "postgres", 8)))
        *quote = '\0';
}

static bool parse_file(struct config *config, const char *path, struct buf *text, struct error *error) {
    size_t line;
    if (!file_read(path, MAX_CONFIG_BYTES, text, INVALID_CONFIG, error))
        return false;
    if (!decode_text(text, NULL, "save it as UTF-8", &line, error))
        return FAIL_AT(error, "%s:%zu", path, line);
    if (text->length)
        blank_comments(text);
    json_error_t syntax = {0};
    config->root = parse_json(buf_slice(text), false, &syntax, error);
    if (config->root || error->code == INTERNAL)
        return config->root != NULL;
    hide_password(buf_slice(text), &syntax);
    return FAIL(error, INVALID_CONFIG, "%s:%d:%d: invalid JSON: %s%s", path, syntax.line, syntax.column, syntax.text,
                syntax_hint(buf_slice(text), &syntax));
}

static bool read_file(struct config *config, const char *path, struct error *error) {
    struct buf text = {0}, directory = {0};
    const char *slash = strrchr(path, '/');
    buf_add(&directory, path, slash ? (size_t)(slash + 1 - path) : 0);
    config->directory = config_keep(config, directory);
    bool ok = config->directory ? parse_file(config, path, &text, error) : FAIL_NO_MEMORY(error);
    buf_free(&text);
    return ok;
}

/* ---- Its keys ---- */

static bool add_listener(struct config *config, struct listen_config listener, struct error *error) {
    if (!ARRAY_RESERVE(config->listeners, config->listener_capacity, config->listener_count + 1))
        return FAIL_NO_MEMORY(error);
    config->listeners[config->listener_count++] = listener;
    return true;
}

static bool read_tls(struct config *config, const json_t *tls, struct listen_config *listener, struct error *error) {
    static const char *const keys[] = {"certificate", "key", "client_ca", NULL};
    return keys_check(tls, keys, error) && key_path(config, tls, "certificate", &listener->certificate, error) &&
           key_path(config, tls, "key", &listener->key, error) &&
           key_path(config, tls, "client_ca", &listener->client_ca, error) &&
           ((listener->certificate && listener->key) ||
            FAIL(error, INVALID_CONFIG, "expected \"certificate\" and \"key\""));
}

static bool read_listener(void *context, const json_t *item, struct error *error) {
    static const char *const keys[] = {"address", "tls", NULL};
    struct config *config = context;
    struct listen_config listener = {0};
    const char *address = NULL;
    const json_t *tls = json_object_get(item, "tls");
    if (!(json_is_object(item) ? keys_check(item, keys, error) && key_text(item, "address", &address, error)
                               : item_text(item, &address, error)))
        return false;
    if (!address)
        return FAIL(error, INVALID_CONFIG, "expected \"address\"");
    if (tls && !read_tls(config, tls, &listener, error))
        return FAIL_AT(error, "tls");
    if (!address_parse(address, &listener.address, error))
        return false;
    if (listener.address.any.sa_family == AF_UNIX) {
        const char *path = config_path(config, address + strlen(UNIX_PREFIX));
        if (!(path ? address_of_path(path, &listener.address, error) : FAIL_NO_MEMORY(error)))
            return false;
    }
    return add_listener(config, listener, error);
}

static bool read_token_set(void *context, const json_t *item, struct error *error) {
    const char *name;
    (void)context;
    return item_text(item, &name, error) && check_set_name(slice_of(name), INVALID_CONFIG, error);
}

/* `secret` says what the file holds. */
static void warn_if_public(struct config *config, const char *path, const char *secret) {
    struct stat status;
    if (stat(path, &status) != 0 || !(status.st_mode & S_IROTH))
        return;
    add_printable(&config->warnings, slice_of(path));
    buf_printf(&config->warnings,
               ": everybody can read this %s file; use chmod o-r, and let the daemon's user or group own it\n", secret);
}

static bool read_token(void *context, const json_t *item, struct error *error) {
    static const char *const keys[] = {"file", "role", "sets", NULL}, *const roles[] = {"match", "admin", NULL};
    struct config *config = context;
    const char *path = NULL;
    int role = 0;
    if (!keys_check(item, keys, error) || !key_path(config, item, "file", &path, error) ||
        !key_choice(item, "role", roles, &role, error) || !key_each(item, "sets", read_token_set, NULL, error))
        return false;
    if (!path)
        return FAIL(error, INVALID_CONFIG, "expected \"file\", the file that holds the token");
    struct token_config token = {.admin = role == 1, .sets = json_object_get(item, "sets")};
    struct buf contents = {0};
    if (!file_read_token(path, &contents, &token.secret, error)) {
        buf_free(&contents);
        return false;
    }
    warn_if_public(config, path, "token");
    size_t offset = (size_t)(token.secret.data - contents.data);
    const char *kept = config_keep(config, contents);
    if (!kept || !ARRAY_RESERVE(config->tokens, config->token_capacity, config->token_count + 1))
        return FAIL_NO_MEMORY(error);
    token.secret.data = kept + offset;
    for (size_t i = 0; i < config->token_count; i++)
        if (slice_equal(config->tokens[i].secret, token.secret))
            return FAIL(error, INVALID_CONFIG, "the same token as tokens[%zu]; each needs its own", i);
    config->tokens[config->token_count++] = token;
    return true;
}

static bool read_store(struct config *config, const json_t *store, struct error *error) {
    static const char *const keys[] = {"postgres", "password_file", NULL};
    if (!keys_check(store, keys, error) || !key_text(store, "postgres", &config->store.postgres, error) ||
        !key_path(config, store, "password_file", &config->store.password_file, error))
        return false;
    if (config->store.password_file)
        warn_if_public(config, config->store.password_file, "password");
    return config->store.postgres ||
           FAIL(error, INVALID_CONFIG, "expected \"postgres\", a connection string such as \"host=db dbname=matchd\"");
}

static bool read_allowed_host(void *context, const json_t *item, struct error *error) {
    struct config *config = context;
    const char *name;
    if (!item_text(item, &name, error))
        return false;
    size_t length = strlen(name);
    if (strspn(name, HOST_NAME_CHARACTERS) < length || name[0] == '.')
        return FAIL(error, INVALID_CONFIG,
                    "expected a host name such as \"matchd.example.com\", with no scheme, port or wildcard, not %s",
                    QUOTE(slice_of(name)));
    buf_add(&config->allowed_hosts, name, length - (name[length - 1] == '.'));
    buf_char(&config->allowed_hosts, '\0');
    return !config->allowed_hosts.failed || FAIL_NO_MEMORY(error);
}

static bool read_limit(struct limits *limits, const struct limit_spec *spec, const json_t *object,
                       struct error *error) {
    void *member = (char *)limits + spec->offset;
    return spec->kind == LIMIT_SIZE ? key_size(object, spec->name, (size_t)spec->least, spec->most, member, error)
                                    : key_seconds(object, spec->name, spec->least, member, error);
}

static bool read_limits(struct limits *limits, const json_t *object, struct error *error) {
    const char *keys[LIMIT_COUNT + 1] = {0};
    for (size_t i = 0; i < LIMIT_COUNT; i++)
        keys[i] = limit_specs[i].name;
    bool ok = keys_check(object, keys, error);
    for (size_t i = 0; ok && i < LIMIT_COUNT; i++)
        ok = read_limit(limits, &limit_specs[i], object, error);
    return ok;
}

static bool read_keys(struct config *config, struct error *error) {
    static const char *const keys[] = {
        "listen",        "workers",     "state_dir", "store", "tokens",  "allow_anonymous",
        "allowed_hosts", "default_set", "limits",    "sets",  "$schema", NULL};
    const json_t *root = config->root, *limits = json_object_get(root, "limits"),
                 *store = json_object_get(root, "store");
    return keys_check(root, keys, error) && key_each(root, "listen", read_listener, config, error) &&
           key_size(root, "workers", 1, MAX_WORKERS, &config->workers, error) &&
           key_path(config, root, "state_dir", &config->state_dir, error) &&
           (!store || read_store(config, store, error) || FAIL_AT(error, "store")) &&
           key_each(root, "tokens", read_token, config, error) &&
           key_flag(root, "allow_anonymous", &config->allow_anonymous, error) &&
           key_each(root, "allowed_hosts", read_allowed_host, config, error) &&
           key_text(root, "default_set", &config->default_set, error) &&
           (!limits || read_limits(&config->limits, limits, error) || FAIL_AT(error, "limits"));
}

static bool apply_args(struct config *config, const struct cli_args *args, struct error *error) {
    config->workers = args->workers ? args->workers : config->workers;
    config->listener_count = args->listen_count ? 0 : config->listener_count;
    for (size_t i = 0; i < args->listen_count; i++) {
        struct listen_config listener = {0};
        if (!address_parse(args->listen[i], &listener.address, error) || !add_listener(config, listener, error))
            return FAIL_AT(error, "--listen");
    }
    /* systemd joins several directories with colons. */
    struct slice directories = slice_of(getenv("STATE_DIRECTORY"));
    if (config->state_dir || !directories.length)
        return true;
    struct buf first = {0};
    struct slice directory = slice_split(&directories, ':');
    buf_add(&first, directory.data, directory.length);
    config->state_dir = config_keep(config, first);
    return config->state_dir || FAIL_NO_MEMORY(error);
}

static bool read_sets(struct config *config, const struct cli_args *args, struct error *error) {
    struct set_reader reader = {.config_path = args->config_path,
                                .directory = config->directory,
                                .sets = json_object_get(config->root, "sets"),
                                .paths = args->patterns,
                                .path_count = args->pattern_count,
                                .max_set_bytes = config->limits.max_set_bytes,
                                .warnings = &config->warnings};
    bool demo = !args->config_path && !args->pattern_count;
    bool ok = demo ? sets_add_demo(&reader, error) : sets_read(&reader, error);
    if (demo)
        config->default_set = DEMO_SET;
    config->sets = reader.definitions;
    config->set_count = reader.count;
    return ok;
}

bool config_load(struct config *config, const struct cli_args *args, struct error *error) {
    const char *path = args->config_path;
    *config = (struct config){.directory = ""};
    set_default_limits(&config->limits);
    bool ok = !path || (read_file(config, path, error) && (read_keys(config, error) || FAIL_AT(error, "%s", path)));
    ok = ok && apply_args(config, args, error) && read_sets(config, args, error) &&
         (!config->warnings.failed || FAIL_NO_MEMORY(error));
    if (!ok && error->code != INTERNAL)
        error->code = INVALID_CONFIG;
    return ok;
}

void config_free(struct config *config) {
    for (size_t i = 0; i < config->set_count; i++)
        definition_free(&config->sets[i]);
    for (size_t i = 0; i < config->kept_count; i++) {
        explicit_bzero(config->kept[i].data, config->kept[i].length);
        buf_free(&config->kept[i]);
    }
    free(config->listeners);
    free(config->tokens);
    free(config->sets);
    free(config->kept);
    buf_free(&config->allowed_hosts);
    buf_free(&config->warnings);
    json_decref(config->root);
    *config = (struct config){0};
}
