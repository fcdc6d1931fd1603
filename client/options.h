/* matchctl's command line. */
#ifndef CLIENT_OPTIONS_H
#define CLIENT_OPTIONS_H

#include "base/json.h"

enum option_id {
    OPT_SERVER,
    OPT_TOKEN_FILE,
    OPT_CA,
    OPT_CERT,
    OPT_KEY,
    OPT_JSON,
    OPT_HELP,
    OPT_VERSION,
    OPT_MODE,
    OPT_WORDS,
    OPT_NO_WORDS,
    OPT_LABELS,
    OPT_ONLY_LABEL,
    OPT_LIMIT,
    OPT_COLOR,
    OPT_QUIET,
    OPT_WITH,
    OPT_MASK,
    OPT_CASE,
    OPT_ALLOW,
    OPT_PHRASE,
    OPT_FORMAT,
    OPT_COMMENT,
    OPT_ENCODING,
    OPT_COLUMN,
    OPT_NO_TRIM,
    OPT_NO_HEADER,
    OPT_LABEL,
    OPT_REPLACEMENT,
    OPT_IF_VERSION,
    OPT_CONNECTIONS,
    OPT_DEPTH,
    OPT_SIZE,
    OPT_SECONDS,
    OPTIONS
};

#define TAKES(name) ((uint64_t)1 << OPT_##name)
#define COMMON_OPTIONS (((uint64_t)1 << OPT_MODE) - 1)

/* As grep's. */
enum exit_status { EXIT_FOUND, EXIT_NOT_FOUND, EXIT_TROUBLE };

struct options {
    const char *values[OPTIONS];  /* NULL if absent; "" for a flag that is given */
    struct buf repeated[OPTIONS]; /* for an option that may be repeated: its values, each ended by NUL */
    char **words;                 /* what is not an option: the command, then its arguments */
    size_t word_count;
};

bool options_read(struct options *options, int argc, char **argv, struct error *error);
/* Fails if an option outside `allowed` was given. */
bool options_check(const struct options *options, uint64_t allowed, const char *command, struct error *error);
/* Leaves `*number` alone if the option is absent. */
bool option_number(const struct options *options, enum option_id id, uint64_t most, uint64_t *number,
                   struct error *error);
/* Sets a member of a request to the option's value, if it is given. */
bool option_member(const struct options *options, enum option_id id, json_t *request, const char *key,
                   struct error *error);

#endif
