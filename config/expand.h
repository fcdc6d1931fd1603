/* Expands a glob into paths, and fails rather than pass over a folder that this user may not look into. */
#ifndef CONFIG_EXPAND_H
#define CONFIG_EXPAND_H

#include <glob.h>

#include "base/error.h"

/* A relative `pattern` starts from `directory`, which is taken literally, and is "" or ends with a slash. The paths are
 * sorted by bytes, and those of folders end with a slash; there may be none. Call globfree whatever the result. */
bool expand_glob(const char *directory, const char *pattern, glob_t *found, struct error *error);

#endif
