#include "lib/scan/pipeline.h"

#include <assert.h>

/* An allow phrase can begin inside a match that has been given out, and so before the bound. */
static input_offset oldest_needed(struct pipeline *p) {
    input_offset frontier =
        p->source.plan.normalizer && p->given < p->source.options.limit ? source_main_frontier(&p->source) : NO_OFFSET;
    return MIN(p->bound, frontier);
}

static void raise_bound(struct pipeline *p, input_offset bound) {
    p->bound = MAX(p->bound, MIN(bound, p->source.text.whole_end));
    if (p->source.plan.normalizer)
        offset_map_forget(&p->source.transform.rewriter.map, oldest_needed(p));
}

void pipeline_skip_block(struct pipeline *p) {
    search_drop_events(&p->source.search);
    raise_bound(p, source_frontier(&p->source));
}

acm_status pipeline_block_matches(struct pipeline *p, struct match_buffer *out, size_t *effort) {
    if (!p->source.plan.selects) {
        if (p->source.search.events.count && expand_events(&p->expansion, &p->source, out) == ACM_MORE)
            return ACM_MORE;
        pipeline_skip_block(p);
        return ACM_OK;
    }
    input_offset bound;
    acm_status status = select_matches(&p->selector, &p->source, out, &bound, effort);
    if (status == ACM_OK)
        raise_bound(p, bound);
    return status;
}

acm_status pipeline_next_block(struct pipeline *p, size_t *effort) {
    units_at_start(&p->units, &p->source, p->bound); /* while the block is still in the cache */
    return source_next_block(&p->source, effort);
}

acm_status pipeline_collect(struct pipeline *p, struct match_buffer *out, size_t *effort, bool in_units) {
    const struct scan_options *options = &p->source.options;
    while (p->given < options->limit) {
        struct match_buffer rest = {out->matches + out->count, 0,
                                    MIN(out->capacity - out->count, options->limit - p->given),
                                    out->forms ? out->forms + out->count : NULL};
        acm_status status = pipeline_block_matches(p, &rest, effort);
        if (in_units && options->units != ACM_UNITS_BYTES)
            units_convert(&p->units, &p->source, rest.matches, rest.count);
        out->count += rest.count;
        p->given += rest.count;
        if (status >= ACM_OK && p->given == options->limit)
            break;
        if (status != ACM_OK)
            return status;
        if (*effort >= CALL_EFFORT)
            return ACM_MORE;
        if ((status = pipeline_next_block(p, effort)) != ACM_MORE)
            return status;
    }
    return ACM_OK;
}

bool pipeline_end_chunk(struct pipeline *p, struct chunk_progress *progress) {
    struct source *source = &p->source;
    if (p->given == source->options.limit)
        p->bound = source->text.whole_end;
    assert(p->bound <= source->text.end && (p->bound == source->text.end || !source->text.final));
    progress->settled = units_at_start(&p->units, source, p->bound);
    progress->offset = units_end_chunk(&p->units, source);
    if (source->plan.keeps_text && !source->text.final) {
        input_offset oldest = oldest_needed(p);
        return window_keep(&source->text, oldest - MIN(oldest, source->plan.lookbehind));
    }
    window_release(&source->text);
    return true;
}

void pipeline_trim(struct pipeline *p) {
    window_trim(&p->source.text);
    transform_trim(&p->source.transform);
    scratch_free(&p->source.search.events);
    scratch_free(&p->source.exact_search.events);
    selector_trim(&p->selector);
}

size_t pipeline_memory(const struct pipeline *p) {
    return p->source.text.kept.capacity + transform_memory(&p->source.transform) +
           scratch_memory(&p->source.search.events) + scratch_memory(&p->source.exact_search.events) +
           selector_memory(&p->selector);
}
