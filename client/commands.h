/* Each command returns its exit status. If that is EXIT_TROUBLE and `error` has a code, the caller prints it. */
#ifndef CLIENT_COMMANDS_H
#define CLIENT_COMMANDS_H

#include "client/output.h"
#include "client/request.h"

struct context {
    const char *command, *set; /* `set` is NULL for a command without one, and with -e or -f */
    char **arguments;          /* after the set */
    size_t argument_count;
    const struct options *options;
    field_mask fields; /* those that the command takes */
    struct connection connection;
    struct error error;
};

static inline const char *option(const struct context *c, enum option_id id) {
    return c->options->values[id];
}

/* A file's path, with `-` or NULL for standard input. */
static inline const char *input_path(const char *argument) {
    return !argument || strcmp(argument, "-") == 0 ? "/dev/stdin" : argument;
}

/* match, count and replace */
enum exit_status command_scan(struct context *c);
enum exit_status command_sets(struct context *c);
enum exit_status command_patterns(struct context *c);
enum exit_status command_stats(struct context *c);
enum exit_status command_ping(struct context *c);
enum exit_status command_reload(struct context *c);
enum exit_status command_put(struct context *c);
/* add, remove and delete */
enum exit_status command_edit(struct context *c);
enum exit_status command_bench(struct context *c);

#endif
