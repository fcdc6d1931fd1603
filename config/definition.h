/* A set before it is compiled. */
#ifndef CONFIG_DEFINITION_H
#define CONFIG_DEFINITION_H

#include "base/json.h"
#include "base/names.h"
#include "config/doubts.h"
#include "lib/acmatch.h"
#include "options/field.h"

#define MAX_PATTERN_BYTES (64 * KIB)
#define MAX_DATA_BYTES (64 * KIB)

/* It owns `list` and `option_texts`. A zeroed one owns nothing. */
struct definition {
    char name[MAX_SET_NAME + 1]; /* empty for the patterns of a request */
    acm_list *list;
    size_t bytes, max_bytes; /* of patterns, their forms and data, and allow phrases */
    size_t repeats;          /* patterns dropped because the list had them */
    field_mask keys;         /* those that some pattern has */
    struct doubts *doubts;   /* if not NULL, what is added is checked, and tallied there */
    struct buf option_texts;
    struct fields options; /* only the set options that differ from their defaults */
};

/* Copies the set options among `options`, and ignores any other fields. Call definition_free whatever the result. */
bool definition_start(struct definition *definition, struct slice name, const struct fields *options, size_t max_bytes,
                      struct error *error);
/* The same for the patterns of a request. `max_bytes` is then max_request_pattern_bytes, and leaves their forms out. */
bool definition_start_unnamed(struct definition *definition, const struct fields *options, size_t max_bytes,
                              struct error *error);
/* Says that a request's patterns are past that limit. Always false. */
bool definition_exceeds_request(size_t max_bytes, struct error *error);
/* As definition_start, with the set options among the keys of a JSON object. */
bool definition_start_json(struct definition *definition, struct slice name, const json_t *set, size_t max_bytes,
                           struct error *error);
/* Starts as a copy of `from`, limit included. Call definition_free whatever the result. */
bool definition_copy(struct definition *definition, const struct definition *from, struct error *error);
/* Keeps the name, and may be called again. */
void definition_free(struct definition *definition);

/* The text of `data` in `keys` is as write_canonical_json spells it. */
bool definition_add(struct definition *definition, struct slice pattern, const struct fields *keys,
                    struct error *error);
/* A string, or an object with `pattern` or `base64`. It gets those keys in `defaults` that it lacks. */
bool definition_add_json(struct definition *definition, const json_t *item, const struct fields *defaults,
                         struct error *error);
bool definition_allow(struct definition *definition, struct slice phrase, struct error *error);
/* Refuses a finished definition that has fewer patterns than its `min_patterns`. */
bool definition_check_size(const struct definition *definition, struct error *error);

/* Whether two patterns that are known by the same bytes and label have the same keys besides. */
bool same_pattern_keys(const struct fields *a, const struct fields *b);

/* The value of `forms` as acm_list_forms takes it: the option has no name for ACM_FORM_PLAIN. */
static inline unsigned forms_of(const struct fields *options) {
    return (unsigned)fields_get(options, FIELD_FORMS).number << ACM_FORM_URL;
}

/* Returns a pattern, and fills `keys` with those that it has. Both point into the list. */
struct slice list_pattern(const acm_list *list, size_t index, struct fields *keys);

#endif
