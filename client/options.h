/* matchctl's command line. */
#ifndef CLIENT_OPTIONS_H
#define CLIENT_OPTIONS_H

#include "base/json.h"
#include "options/field.h"

/* The flags that a field can have: --words, --no-words, and --only-label for one item of --labels. */
enum flag_form { FLAG_PLAIN, FLAG_NEGATED, FLAG_ITEM, FLAG_FORMS };

/* matchctl's own options, and after them one for each form of each field. */
enum option_id {
    OPT_SERVER,
    OPT_TOKEN_FILE,
    OPT_CA,
    OPT_CERT,
    OPT_KEY,
    OPT_JSON,
    OPT_HELP,
    OPT_VERSION,
    OPT_COLOR,
    OPT_QUIET,
    OPT_PATTERN,
    OPT_FILE,
    OPT_JOBS,
    OPT_RECURSIVE,
    OPT_INCLUDE,
    OPT_EXCLUDE,
    OPT_BINARY,
    OPT_LINE,
    OPT_AFTER,
    OPT_BEFORE,
    OPT_CONTEXT,
    OPT_FILES_WITH,
    OPT_FILES_WITHOUT,
    OPT_SHOW_LABEL,
    OPT_SHOW_DATA,
    OPT_CONNECTIONS,
    OPT_DEPTH,
    OPT_SIZE,
    OPT_SECONDS,
    OWN_OPTIONS,
    OPTIONS = OWN_OPTIONS + FIELDS * FLAG_FORMS
};

static inline enum option_id field_option(enum field field, enum flag_form form) {
    return (enum option_id)(OWN_OPTIONS + field * FLAG_FORMS + form);
}

/* The options that a command takes. */
struct option_set {
    uint64_t own; /* made with TAKES */
    field_mask fields;
    bool overrides; /* as for field_has_flag */
};

_Static_assert(OWN_OPTIONS <= 64, "each needs a bit");

#define TAKES(name) ((uint64_t)1 << OPT_##name)
#define COMMON_OPTIONS (((uint64_t)1 << OPT_COLOR) - 1)

/* As grep's. */
enum exit_status { EXIT_FOUND, EXIT_NOT_FOUND, EXIT_TROUBLE };

struct options {
    const char *values[OPTIONS];          /* NULL if absent; "" for a flag that is given */
    struct buf repeated[FIELDS];          /* the values of each FLAG_ITEM, each ended by NUL */
    struct buf own_repeated[OWN_OPTIONS]; /* the same for those of matchctl's own that repeat */
    char **words;                         /* what is not an option: the command, then its arguments */
    size_t word_count;
};

/* A true-or-false field has only the flag that changes its default, unless the command `overrides` a set's options. */
bool field_has_flag(enum field field, enum flag_form form, bool overrides);
/* Without the dashes before it; empty for a form that the field does not have. */
struct short_text option_name(enum option_id id);

bool options_read(struct options *options, int argc, char **argv, struct error *error);
/* Fails if an option outside `allowed` was given. */
bool options_check(const struct options *options, struct option_set allowed, const char *command, struct error *error);
/* Leaves `*number` alone if the option is absent. */
bool option_number(const struct options *options, enum option_id id, uint64_t least, uint64_t most, uint64_t *number,
                   struct error *error);

#endif
