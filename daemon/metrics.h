/* Counters. Each worker writes only its own, so counting takes no lock and no shared cache line. */
#ifndef DAEMON_METRICS_H
#define DAEMON_METRICS_H

#include "base/clock.h"
#include "daemon/op.h"
#include "daemon/policy.h"
#include "daemon/served.h"

enum { LATENCY_BUCKETS = 14 };

struct worker_metrics {
    _Alignas(64) atomic_uint_least64_t requests[OPS][PROBLEM_CODES];
    atomic_uint_least64_t latencies[LATENCY_BUCKETS], nanoseconds;
    atomic_uint_least64_t streams;
};

struct metrics {
    struct worker_metrics *by_worker;
    size_t workers;
    uint64_t started;
    atomic_size_t connections, accepted, buffered, spooled;
    atomic_size_t reloads, failed_reloads, builds;
};

/* For a counter with one writer. */
static inline void count_up(atomic_uint_least64_t *counter, uint64_t amount) {
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + amount, memory_order_relaxed);
}

bool metrics_init(struct metrics *metrics, size_t workers);
void metrics_free(struct metrics *metrics);
void metrics_count_request(struct worker_metrics *own, enum op op, enum problem_code outcome, uint64_t elapsed);

/* Both show only the sets that `rights` covers. The first writes members of a reply. */
void metrics_write_json(struct buf *out, const struct metrics *metrics, const struct catalog *catalog,
                        const struct rights *rights);
void metrics_write_prometheus(struct buf *out, const struct metrics *metrics, const struct catalog *catalog,
                              const struct rights *rights);

#endif
