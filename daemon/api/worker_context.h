/* What the requests on one worker thread share. Only that thread touches it. */
#ifndef DAEMON_API_WORKER_CONTEXT_H
#define DAEMON_API_WORKER_CONTEXT_H

#include "config/config.h"
#include "daemon/api/warm_tables.h"
#include "daemon/sets/registry.h"
#include "daemon/telemetry/metrics.h"
#include "lib/acmatch.h"

enum { BATCH_MATCHES = 1024, BATCH_TEXT = 48 * 1024 };

struct worker_context {
    struct snapshot snapshot; /* changes only before a turn's first step */
    struct metrics *metrics;
    size_t number; /* the worker's index in the pool */
    bool draining;
    uint64_t now; /* clock_now, as of the last event or step */
    uint64_t next_spool_warning;
    char date[32];  /* for HTTP */
    acm_scan *scan; /* a spare one with warm memory, or NULL while it is in use */
    struct warm_tables warm_tables;
    /* Scratch space for the results of one step. */
    union {
        acm_match matches[BATCH_MATCHES];
        acm_count counts[BATCH_MATCHES];
        char text[BATCH_TEXT];
    } batch;
    uint8_t forms[BATCH_MATCHES]; /* of batch.matches */
};

static inline struct worker_metrics *context_metrics(const struct worker_context *context) {
    return &context->metrics->by_worker[context->number];
}

static inline const struct limits *context_limits(const struct worker_context *context) {
    return &context->snapshot.policy->limits;
}

#endif
