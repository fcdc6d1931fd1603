/* A compiled set. Nothing in it changes after set_compile. */
#ifndef LIB_SET_SET_H
#define LIB_SET_SET_H

#include "lib/acmatch.h"
#include "lib/set/list.h"
#include "lib/set/matcher.h"

struct acm_set {
    acm_list *list;
    struct matcher main;
    struct matcher *exact; /* NULL if no pattern needs it */
    size_t block;          /* bytes of text searched at a time */
};

struct tuning default_tuning(void);
acm_status set_compile(acm_list *list, struct tuning tuning, acm_set **result);

#endif
