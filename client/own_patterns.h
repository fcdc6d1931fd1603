/* -e and -f: patterns that match, count and replace send in place of a set's name. */
#ifndef CLIENT_OWN_PATTERNS_H
#define CLIENT_OWN_PATTERNS_H

#include "client/options.h"

/* The fields that have flags only beside -e or -f. */
#define OWN_PATTERN_FIELDS (REQUEST_SET_FIELDS | (FIELDS_WITH(FILE_OPTION) & ~FIELDS_WITH(REQUEST_OPTION)))

static inline bool has_own_patterns(const struct options *options) {
    return options->values[OPT_PATTERN] || options->values[OPT_FILE];
}

/* Appends `,"patterns":[...]` and the set's options, for a stream's first request. It reads the files and prints the
 * warnings that the daemon's reply will repeat, so call it once and keep the result. */
bool add_own_patterns(struct buf *members, const struct options *options, struct error *error);

#endif
