/* The config file and the command-line arguments, read into what the daemon is to do. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "base/address.h"
#include "base/json.h"
#include "config/definition.h"

enum { MAX_WORKERS = 1024 };

/* What the command line says. It overrides the file. */
struct cli_args {
    const char *config_path;
    const char **listen, **patterns;
    size_t listen_count, pattern_count, workers;
};

struct limits {
    size_t max_request_bytes, max_request_pattern_bytes, max_set_bytes, max_connections, max_streams,
        max_buffered_bytes, max_spool_bytes;
    double idle_seconds, stall_seconds, drain_seconds;
};

/* One key of "limits". */
struct limit_spec {
    const char *name;
    enum limit_kind { LIMIT_SIZE, LIMIT_SECONDS } kind; /* its member is a size_t, or a double */
    size_t offset;                                      /* of that member in struct limits */
    double least;
    size_t most;
    double initial; /* the default */
};

enum { LIMIT_COUNT = 10 };
extern const struct limit_spec limit_specs[LIMIT_COUNT];

/* The value of a limit of either kind. */
double limit_value(const struct limits *limits, const struct limit_spec *spec);

struct listen_config {
    struct address address;
    const char *certificate, *key, *client_ca; /* NULL without TLS */
};

struct token_config {
    struct slice secret;
    bool admin;
    const json_t *sets; /* a list of names; NULL for every set */
};

/* Without `postgres`, sets live in state_dir alone. */
struct store_config {
    const char *postgres; /* a libpq connection string, which may hold a password */
    const char *password_file;
};

/* It owns all that it points to. */
struct config {
    struct listen_config *listeners; /* none means the default */
    struct token_config *tokens;
    struct definition *sets;
    size_t listener_count, token_count, set_count;
    size_t listener_capacity, token_capacity;
    size_t workers; /* 0 for the default */
    const char *state_dir, *default_set;
    struct store_config store;
    bool allow_anonymous;
    struct buf allowed_hosts; /* names without a final dot, each ended by NUL */
    struct limits limits;
    struct buf warnings; /* a line each */

    json_t *root;
    const char *directory; /* of the file, with its slash; or "" */
    struct buf *kept;      /* the buffers that paths and secrets point into */
    size_t kept_count, kept_capacity;
};

/* Reads the config and every file that it names. Call config_free whether or not it succeeds. */
bool config_load(struct config *config, const struct cli_args *args, struct error *error);
void config_free(struct config *config);

#endif
