/* A set before it is compiled. */
#ifndef CONFIG_DEFINITION_H
#define CONFIG_DEFINITION_H

#include "base/json.h"
#include "base/names.h"
#include "lib/acmatch.h"

#define MAX_PATTERN_BYTES (64 * KIB)

struct definition {
    char name[MAX_SET_NAME + 1];
    acm_list *list;
    acm_mode mode;
    bool words;
    size_t bytes, max_bytes; /* of patterns and allow phrases */
    size_t repeats;          /* patterns dropped */
};

/* An absent label or replacement has no data. */
struct entry {
    struct slice pattern, label, replacement;
};

bool definition_start(struct definition *definition, struct slice name, acm_case casing, size_t max_bytes,
                      struct error *error);
bool definition_add(struct definition *definition, struct entry entry, struct error *error);
bool definition_allow(struct definition *definition, struct slice phrase, struct error *error);
/* A string, or an object with `pattern` or `base64`. `label` is for one that has none of its own. */
bool definition_add_json(struct definition *definition, const json_t *item, struct slice label, struct error *error);

struct entry list_entry(const acm_list *list, size_t index);

#endif
