/* The patterns of a set as the user gave them. */
#ifndef LIB_SET_LIST_H
#define LIB_SET_LIST_H

#include "lib/acmatch.h"
#include "lib/set/rules.h"
#include "lib/util/pool.h"

#define LIST_MAX_PATTERN (4 * MIB)
#define LIST_MAX_BYTES GIB

/* A number for each pattern: 0 for none, else an index into `strings` plus one. */
struct tags {
    struct pool strings; /* a label is stored with its NUL */
    uint32_t *of;        /* NULL until some pattern has a tag */
    size_t capacity;
};

struct traits {
    uint8_t start_edge : 3, end_edge : 3; /* an acm_edge plus one; 0 if the pattern has none of its own */
    uint8_t exact : 1;
};

struct acm_list {
    struct rules rules;
    size_t max_key_bytes; /* of one matcher; 0 for no limit */
    struct pool patterns, allowed;
    struct tags labels, replacements;
    struct tags *data;     /* NULL until some pattern has data; patterns from its `capacity` on have none */
    struct traits *traits; /* by index; patterns from `trait_capacity` on have none */
    size_t trait_capacity;
    unsigned forms;            /* a bit for each acm_form */
    bool has_edges, has_exact; /* some pattern has had its own edges; has been made exact */
};

static inline struct traits list_traits(const acm_list *list, size_t index) {
    return index < list->trait_capacity ? list->traits[index] : (struct traits){0};
}

/* In a list that compares bytes as they are, being exact changes nothing. */
static inline bool list_has_exact(const acm_list *list) {
    return list->has_exact && (list->rules.casing != ACM_CASE_SENSITIVE || rules_normalise(&list->rules));
}

static inline bool list_is_exact(const acm_list *list, size_t index) {
    return list_traits(list, index).exact && list_has_exact(list);
}

/* The label's number in `labels.of`, or 0 if no pattern has it. */
uint32_t list_find_label(const acm_list *list, const char *label);
/* Frees what only adding needs. */
void list_seal(acm_list *list);
size_t list_memory(const acm_list *list);

#endif
