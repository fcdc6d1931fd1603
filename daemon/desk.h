/* What the requests of one worker share. */
#ifndef DAEMON_DESK_H
#define DAEMON_DESK_H

#include "daemon/registry.h"

enum { BATCH_MATCHES = 1024, BATCH_TEXT = 48 * 1024 };

struct desk {
    struct snapshot snapshot; /* changes only between turns */
    struct metrics *metrics;
    size_t number; /* of the worker */
    bool draining;
    uint64_t now, next_spool_warning;
    char date[32];  /* for HTTP */
    acm_scan *scan; /* a spare one with warm memory, or NULL while it is in use */
    union {
        acm_match matches[BATCH_MATCHES];
        acm_count counts[BATCH_MATCHES];
        char text[BATCH_TEXT];
    } batch;
};

static inline struct worker_metrics *desk_metrics(const struct desk *desk) {
    return &desk->metrics->by_worker[desk->number];
}

static inline const struct limits *desk_limits(const struct desk *desk) {
    return &desk->snapshot.policy->limits;
}

#endif
