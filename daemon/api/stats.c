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

bool op_stats(struct call *call) {
    size_t count;
    struct set_stats *sets = collect(call, &count);
    if (!sets)
        return FAIL_NO_MEMORY(&call->error);
    reply_open(call->out, true, &call->request);
    metrics_write_json(call->out, call->session->context->metrics, sets, count);
    reply_close(call->out);
    free(sets);
    return true;
}

bool stats_write_prometheus(struct call *call) {
    size_t count;
    struct set_stats *sets = collect(call, &count);
    if (!sets)
        return FAIL_NO_MEMORY(&call->error);
    metrics_write_prometheus(call->out, call->session->context->metrics, sets, count);
    free(sets);
    return true;
}
