/* An engine with its keys, and what each key stands for. */
#ifndef LIB_SET_MATCHER_H
#define LIB_SET_MATCHER_H

#include "lib/automaton/chains.h"
#include "lib/search/engine.h"
#include "lib/set/list.h"

struct matcher {
    struct engine engine;
    struct chains chains;
    struct pool keys;    /* empty if they are the list's own patterns */
    size_t pattern_keys; /* the keys after these are allow phrases */
    /* By key id less one: the index of the key's pattern, which never falls. NULL if each pattern is one key. */
    uint32_t *owners;
    uint8_t *forms; /* by the same: its acm_form. NULL if the list has no forms */
    size_t owner_capacity, form_capacity;
};

/* With `exact`, it searches the input itself for the keys that the transform would spoil; without, the transform's
 * output for all the rest. After a failure, matcher_free takes what is left. */
acm_status matcher_build(struct matcher *matcher, const acm_list *list, bool exact, struct tuning tuning);
/* Some key must be looked for in the input itself. */
bool needs_exact_matcher(const acm_list *list);
size_t matcher_memory(const struct matcher *matcher);
void matcher_free(struct matcher *matcher);

/* For an allow phrase it is beyond every pattern's. */
static inline uint32_t matcher_index(const struct matcher *matcher, key_id key) {
    return LIKELY(!matcher->owners) ? key - 1 : key <= matcher->pattern_keys ? matcher->owners[key - 1] : UINT32_MAX;
}

static inline acm_form matcher_form(const struct matcher *matcher, key_id key) {
    return LIKELY(!matcher->forms) || key > matcher->pattern_keys ? ACM_FORM_PLAIN : matcher->forms[key - 1];
}

#endif
