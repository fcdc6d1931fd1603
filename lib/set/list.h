/* The patterns of a set as the user gave them. */
#ifndef LIB_SET_LIST_H
#define LIB_SET_LIST_H

#include "lib/acmatch.h"
#include "lib/util/pool.h"

#define LIST_MAX_PATTERN (4 * MIB)
#define LIST_MAX_BYTES GIB

/* A number for each pattern: 0 for none, else an index into `strings` plus one. */
struct tags {
    struct pool strings; /* a label is stored with its NUL */
    uint32_t *of;        /* NULL until some pattern has a tag */
    size_t capacity;
};

struct acm_list {
    acm_case casing;
    struct pool patterns, allowed;
    struct tags labels, replacements;
};

/* The label's number in `labels.of`, or 0 if no pattern has it. */
uint32_t list_find_label(const acm_list *list, const char *label);
/* Frees what only adding needs. */
void list_seal(acm_list *list);
size_t list_memory(const acm_list *list);

#endif
