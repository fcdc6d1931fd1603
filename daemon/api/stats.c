#include "daemon/api/stats.h"

#include <stdlib.h>

#include "proto/reply.h"

static struct set_stats stats_of(const struct set_version *set) {
    struct set_stats stats = {.name = set->definition.name,
                              .version = set->version.text,
                              .patterns = acm_list_size(set->definition.list),
                              .memory = acm_set_memory(set->compiled)};
    for (size_t i = 0; i < set->usage->workers; i++) {
        stats.bytes += set->usage->rows[i].bytes;
        stats.matches += set->usage->rows[i].matches;
    }
    return stats;
}

/* The caller frees the result. NULL if memory runs out. */
static struct set_stats *collect(const struct call *call, size_t *count) {
    const struct catalog *catalog = &call->session->context->snapshot.catalog;
    struct set_stats *sets = calloc(catalog->count + 1, sizeof *sets);
    *count = 0;
    for (size_t i = 0; sets && i < catalog->count; i++)
        if (is_visible(call, catalog->sets[i]))
            sets[(*count)++] = stats_of(catalog->sets[i]);
    return sets;
}

static void write_problems(const struct call *call, struct slice problems) {
    struct store_problem problem;
    buf_text(call->out, ",\"problems\":[");
    for (size_t shown = 0; store_problem_next(&problems, &problem);) {
        struct slice name = slice_of(problem.set);
        if (!rights_cover(&call->rights, NEED_READ, name))
            continue;
        buf_text(call->out, shown++ ? ",{\"set\":" : "{\"set\":");
        write_string(call->out, name);
        member_string(call->out, "message", slice_of(problem.message));
        buf_char(call->out, '}');
    }
    buf_char(call->out, ']');
}

/* The error can name the database's hosts and user, so only admins see it. */
static void write_store(const struct call *call, struct store_status *status) {
    struct buf problems = {0};
    struct store_report report = store_status_read(status, &problems);
    buf_printf(call->out, ",\"store\":{\"state\":\"%s\"", store_state_names[report.state]);
    member_flag(call->out, "ready", report.ready);
    member_number(call->out, "stale_seconds", report.stale_seconds);
    if (report.error.code && call->rights.admin)
        member_string(call->out, "error", slice_of(report.error.message));
    call->out->failed |= problems.failed;
    if (!problems.failed)
        write_problems(call, buf_slice(&problems));
    buf_char(call->out, '}');
    buf_free(&problems);
}

bool op_stats(struct call *call) {
    const struct metrics *metrics = call->session->context->metrics;
    size_t count;
    struct set_stats *sets = collect(call, &count);
    if (!sets)
        return FAIL_NO_MEMORY(&call->error);
    reply_open(call->out, true, &call->request);
    metrics_write_json(call->out, metrics, sets, count);
    if (metrics->store)
        write_store(call, metrics->store);
    reply_close(call->out);
    free(sets);
    return true;
}

bool stats_write_prometheus(struct call *call) {
    const struct metrics *metrics = call->session->context->metrics;
    size_t count;
    struct set_stats *sets = collect(call, &count);
    if (!sets)
        return FAIL_NO_MEMORY(&call->error);
    metrics_write_prometheus(call->out, metrics, sets, count);
    if (metrics->store) {
        struct store_report report = store_status_read(metrics->store, NULL);
        metrics_write_store_prometheus(call->out, &report);
    }
    free(sets);
    return true;
}
