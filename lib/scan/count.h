/* The output stage of a count: how often each pattern was found in a chunk. */
#ifndef LIB_SCAN_COUNT_H
#define LIB_SCAN_COUNT_H

#include "lib/scan/pipeline.h"

struct tally {
    uint64_t count;
    key_id id;
    uint32_t feeders; /* tallies whose next link this is, and that have not passed their totals on */
};

/* A hash table by key id while counting, and then a sorted list. Zero once that is handed over. */
struct tallies {
    struct tally *slots;
    size_t used, capacity, sent;
    bool sorted;
};

struct counter {
    struct tallies tallies;
    uint64_t total; /* over all chunks */
};

/* As acm_scan_counts. */
acm_status count_chunk(struct counter *counter, struct pipeline *p, acm_count *counts, size_t capacity,
                       size_t *written);
void counter_rewind(struct counter *counter);

#endif
