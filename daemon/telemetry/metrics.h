/* Counters. Each worker writes only its own, so counting takes no lock and no shared cache line. */
#ifndef DAEMON_TELEMETRY_METRICS_H
#define DAEMON_TELEMETRY_METRICS_H

#include <stdatomic.h>

#include "base/buf.h"
#include "base/clock.h"
#include "base/error.h"
#include "daemon/telemetry/store_status.h"
#include "proto/op.h"

enum { LATENCY_BUCKETS = 14 };

struct worker_metrics {
    _Alignas(64) atomic_uint_least64_t requests[OPS][ERROR_CODES];
    atomic_uint_least64_t latencies[LATENCY_BUCKETS], nanoseconds;
    atomic_uint_least64_t streams;
};

_Static_assert(sizeof(struct worker_metrics) % 64 == 0, "two workers must not share a cache line");

struct metrics {
    struct worker_metrics *by_worker;
    size_t workers;
    uint64_t started;
    atomic_size_t connections, accepted, buffered, spooled;
    atomic_size_t reloads, failed_reloads, builds;
    struct store_status *store; /* NULL unless the store is shared */
};

/* For a counter with one writer. */
static inline void count_up(atomic_uint_least64_t *counter, uint64_t amount) {
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + amount, memory_order_relaxed);
}

bool metrics_init(struct metrics *metrics, size_t workers);
void metrics_free(struct metrics *metrics);
void metrics_count_request(struct worker_metrics *own, enum op op, enum error_code outcome, uint64_t elapsed);

/* One set's figures, summed over the workers. */
struct set_stats {
    const char *name, *version;
    uint64_t bytes, matches, patterns, memory;
};

/* Writes members of a reply. */
void metrics_write_json(struct buf *out, const struct metrics *metrics, const struct set_stats *sets, size_t count);
void metrics_write_prometheus(struct buf *out, const struct metrics *metrics, const struct set_stats *sets,
                              size_t count);
void metrics_write_store_prometheus(struct buf *out, const struct store_report *report);

#endif
