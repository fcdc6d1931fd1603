/* Reads the definitions of sets: from a config's `sets` key, from --patterns, or the built-in demo. */
#ifndef CONFIG_SETS_H
#define CONFIG_SETS_H

#include "base/json.h"
#include "config/definition.h"

#define DEMO_SET "demo"

struct set_reader {
    const char *config_path; /* NULL without a config file */
    const char *directory;   /* of that file, with its slash; or "" */
    const json_t *sets;      /* its `sets` key, or NULL */
    const char **paths;      /* from --patterns */
    size_t path_count, max_set_bytes;
    struct buf *warnings;

    /* The result. The caller frees the array and each definition, even after a failure. */
    struct definition *definitions;
    size_t count, capacity;
};

bool sets_read(struct set_reader *reader, struct error *error);
/* Adds DEMO_SET. */
bool sets_add_demo(struct set_reader *reader, struct error *error);

#endif
