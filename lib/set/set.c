#include "lib/set/set.h"

#include <stdlib.h>

/* 16 lanes of 2,064 bytes: lanes a power of two apart would crowd one set of the cache. */
enum { BLOCK = 16 * 2064 };

struct tuning default_tuning(void) {
    return (struct tuning){
        .cpu = cpu_level(), .gathers = cpu_gathers_fast(), .prefilter = PREFILTER_BEST, .dfa = true, .block = BLOCK};
}

static acm_status build(acm_set *set, struct tuning tuning) {
    if (!rules_prepare(&set->list->rules) ||
        (needs_exact_matcher(set->list) && !(set->exact = calloc(1, sizeof *set->exact))))
        return ACM_NO_MEMORY;
    acm_status status = matcher_build(&set->main, set->list, false, tuning);
    /* A prefilter is through a block so soon that its borders would otherwise be much of the cost. */
    set->block = set->main.engine.prefilter.count ? 2 * tuning.block : tuning.block;
    return status == ACM_OK && set->exact ? matcher_build(set->exact, set->list, true, tuning) : status;
}

acm_status set_compile(acm_list *list, struct tuning tuning, acm_set **result) {
    acm_set *set = calloc(1, sizeof *set);
    *result = NULL;
    if (!set) {
        acm_list_free(list);
        return ACM_NO_MEMORY;
    }
    list_seal(list);
    set->list = list;
    acm_status status = build(set, tuning);
    if (status == ACM_OK)
        *result = set;
    else
        acm_set_free(set);
    return status;
}

acm_status acm_compile(acm_list *list, acm_set **set) {
    *set = NULL;
    return list ? set_compile(list, default_tuning(), set) : ACM_MISUSE;
}

acm_status acm_compile_for(acm_list *list, uint64_t text_length, acm_set **set) {
    struct tuning tuning = default_tuning();
    tuning.only_text = MAX(text_length, 1);
    *set = NULL;
    return list ? set_compile(list, tuning, set) : ACM_MISUSE;
}

void acm_set_free(acm_set *set) {
    if (!set)
        return;
    acm_list_free(set->list);
    matcher_free(&set->main);
    if (set->exact)
        matcher_free(set->exact);
    free(set->exact);
    free(set);
}

const acm_list *acm_set_list(const acm_set *set) {
    return set->list;
}

size_t acm_set_memory(const acm_set *set) {
    return sizeof *set + list_memory(set->list) + matcher_memory(&set->main) +
           (set->exact ? sizeof *set->exact + matcher_memory(set->exact) : 0);
}

const char *acm_set_engine(const acm_set *set) {
    return set->main.engine.name;
}

const char *acm_status_text(acm_status status) {
    switch (status) {
    case ACM_OK:
        return "done";
    case ACM_MORE:
        return "there is more to do";
    case ACM_REPEAT:
        return "the list already has this pattern";
    case ACM_NO_MEMORY:
        return "out of memory";
    case ACM_EMPTY:
        return "a pattern cannot be empty";
    case ACM_NOT_UTF8:
        return "a set with unicode case, normalize or map takes only UTF-8 patterns";
    case ACM_TOO_LARGE:
        return "a pattern is limited to 4 MiB, and a list to 1 GiB; once normalised or encoded, to twice that";
    case ACM_UNKNOWN_LABEL:
        return "no pattern has this label";
    case ACM_MISUSE:
        return "a value is out of range, or a call is out of order";
    }
    return "unknown status";
}
