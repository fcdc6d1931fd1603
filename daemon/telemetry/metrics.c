#include "daemon/telemetry/metrics.h"

#include <inttypes.h>
#include <stdlib.h>

#include "proto/reply.h"

/* The upper ends of the buckets in microseconds; the last has none. */
static const uint64_t bucket_ends[LATENCY_BUCKETS - 1] = {10,    25,    50,     100,    250,     1000,    2500,
                                                          10000, 25000, 100000, 250000, 1000000, 10000000};

bool metrics_init(struct metrics *metrics, size_t workers) {
    size_t size = workers * sizeof *metrics->by_worker;
    metrics->workers = workers;
    metrics->started = clock_now();
    metrics->by_worker = aligned_alloc(_Alignof(struct worker_metrics), size);
    return metrics->by_worker && memset(metrics->by_worker, 0, size);
}

void metrics_free(struct metrics *metrics) {
    free(metrics->by_worker);
}

void metrics_count_request(struct worker_metrics *own, enum op op, enum error_code outcome, uint64_t elapsed) {
    size_t bucket = 0;
    while (bucket < COUNT_OF(bucket_ends) && elapsed > bucket_ends[bucket] * 1000)
        bucket++;
    count_up(&own->requests[op][outcome], 1);
    count_up(&own->latencies[bucket], 1);
    count_up(&own->nanoseconds, elapsed);
}

/* Sums one counter over all workers. `first` points to that counter in the first worker's metrics. */
static uint64_t total(const struct metrics *metrics, const atomic_uint_least64_t *first) {
    uint64_t sum = 0;
    for (size_t i = 0; i < metrics->workers; i++)
        sum += *(const atomic_uint_least64_t *)((const char *)first + i * sizeof *metrics->by_worker);
    return sum;
}

static const char *op_label(enum op op) {
    return op == OP_OTHER ? "other" : op_names[op];
}

/* A number that both formats show. */
struct figure {
    const char *key, *metric, *help;
    uint64_t value;
};

enum { DAEMON_FIGURES = 10, SET_FIGURES = 4 };

struct daemon_figures {
    struct figure of[DAEMON_FIGURES];
};

struct set_figures {
    struct figure of[SET_FIGURES];
};

static struct daemon_figures daemon_figures(const struct metrics *m) {
    return (struct daemon_figures){{
        {"uptime_seconds", "uptime_seconds", "Time since the start.", (clock_now() - m->started) / 1000000000},
        {"workers", "workers", "Worker threads.", m->workers},
        {"connections", "connections", "Open connections.", m->connections},
        {"connections_total", "connections_accepted_total", "Connections accepted.", m->accepted},
        {"streams", "streams", "Open streams.", total(m, &m->by_worker->streams)},
        {"buffered_bytes", "buffered_bytes", "Memory that connections and streams hold.", m->buffered},
        {"reloads", "reloads_total", "Reloads applied.", m->reloads},
        {"failed_reloads", "reload_failures_total", "Reloads refused.", m->failed_reloads},
        {"builds", "set_builds_total", "Sets compiled.", m->builds},
        {"spooled_bytes", "spooled_bytes", "Disk space that waiting replies hold.", m->spooled},
    }};
}

static struct set_figures set_figures(const struct set_stats *set) {
    return (struct set_figures){{
        {"bytes", "scanned_bytes_total", "Input scanned.", set->bytes},
        {"matches", "matches_total", "Matches reported or counted, and spans replaced.", set->matches},
        {"patterns", "set_patterns", "Patterns in the set.", set->patterns},
        {"memory_bytes", "set_memory_bytes", "Memory of the set's current version.", set->memory},
    }};
}

static void write_requests(struct buf *out, const struct metrics *metrics) {
    buf_text(out, ",\"requests\":{");
    for (enum op op = OP_MATCH; op < OPS; op++) {
        buf_printf(out, "%s\"%s\":{\"ok\":%" PRIu64, op == OP_MATCH ? "" : ",", op_label(op),
                   total(metrics, &metrics->by_worker->requests[op][NO_ERROR]));
        for (size_t code = NO_ERROR + 1; code < ERROR_CODES; code++) {
            uint64_t count = total(metrics, &metrics->by_worker->requests[op][code]);
            if (count)
                member_number(out, error_kinds[code].name, count);
        }
        buf_char(out, '}');
    }
    buf_char(out, '}');
}

void metrics_write_json(struct buf *out, const struct metrics *metrics, const struct set_stats *sets, size_t count) {
    struct daemon_figures figures = daemon_figures(metrics);
    for (size_t i = 0; i < DAEMON_FIGURES; i++)
        member_number(out, figures.of[i].key, figures.of[i].value);
    write_requests(out, metrics);
    buf_text(out, ",\"sets\":[");
    for (size_t i = 0; i < count; i++) {
        struct set_figures of_set = set_figures(&sets[i]);
        buf_printf(out, "%s{\"name\":\"%s\"", i ? "," : "", sets[i].name);
        for (size_t k = 0; k < SET_FIGURES; k++)
            member_number(out, of_set.of[k].key, of_set.of[k].value);
        buf_char(out, '}');
    }
    buf_char(out, ']');
}

static void declare(struct buf *out, const char *metric, const char *type, const char *help) {
    if (!type)
        type = strstr(metric, "_total") ? "counter" : "gauge";
    buf_printf(out, "# HELP matchd_%s %s\n# TYPE matchd_%s %s\n", metric, help, metric, type);
}

static void write_figures(struct buf *out, const struct figure *figures, size_t count) {
    for (size_t i = 0; i < count; i++) {
        declare(out, figures[i].metric, NULL, figures[i].help);
        buf_printf(out, "matchd_%s %" PRIu64 "\n", figures[i].metric, figures[i].value);
    }
}

static void write_request_metrics(struct buf *out, const struct metrics *metrics) {
    const struct worker_metrics *first = metrics->by_worker;
    declare(out, "requests_total", NULL, "Requests answered, by operation and outcome.");
    for (enum op op = OP_MATCH; op < OPS; op++) {
        for (size_t code = NO_ERROR; code < ERROR_CODES; code++) {
            uint64_t count = total(metrics, &first->requests[op][code]);
            if (count || code == NO_ERROR)
                buf_printf(out, "matchd_requests_total{op=\"%s\",outcome=\"%s\"} %" PRIu64 "\n", op_label(op),
                           error_kinds[code].name, count);
        }
    }
    const char *name = "matchd_request_duration_seconds";
    uint64_t count = 0;
    declare(out, name + strlen("matchd_"), "histogram", "From reading a request to having written its reply.");
    for (size_t i = 0; i < LATENCY_BUCKETS; i++) {
        count += total(metrics, &first->latencies[i]);
        if (i < COUNT_OF(bucket_ends))
            buf_printf(out, "%s_bucket{le=\"%g\"} %" PRIu64 "\n", name, (double)bucket_ends[i] / 1e6, count);
    }
    buf_printf(out, "%s_bucket{le=\"+Inf\"} %" PRIu64 "\n%s_sum %.9f\n%s_count %" PRIu64 "\n", name, count, name,
               (double)total(metrics, &first->nanoseconds) / 1e9, name, count);
}

void metrics_write_prometheus(struct buf *out, const struct metrics *metrics, const struct set_stats *sets,
                              size_t count) {
    struct daemon_figures figures = daemon_figures(metrics);
    struct set_figures names = set_figures(&(struct set_stats){0});
    write_figures(out, figures.of, DAEMON_FIGURES);
    write_request_metrics(out, metrics);
    for (size_t k = 0; k < SET_FIGURES; k++) {
        declare(out, names.of[k].metric, NULL, names.of[k].help);
        for (size_t i = 0; i < count; i++)
            buf_printf(out, "matchd_%s{set=\"%s\"} %" PRIu64 "\n", names.of[k].metric, sets[i].name,
                       set_figures(&sets[i]).of[k].value);
    }
    declare(out, "set_info", NULL, "The version of each set; replicas that agree show the same.");
    for (size_t i = 0; i < count; i++)
        buf_printf(out, "matchd_set_info{set=\"%s\",version=\"%s\"} 1\n", sets[i].name, sets[i].version);
}

void metrics_write_store_prometheus(struct buf *out, const struct store_report *report) {
    const struct figure figures[] = {
        {NULL, "store_connected", "1 if the database is reached, and can be used.", report->state == STORE_CONNECTED},
        {NULL, "store_ready", "1 once this replica has had every shared set.", report->ready},
        {NULL, "store_stale_seconds", "Time since the copy was last known to be current.", report->stale_seconds},
        {NULL, "store_problems", "Sets that do not follow the database, or are not saved.", report->problem_count},
    };
    write_figures(out, figures, COUNT_OF(figures));
}
