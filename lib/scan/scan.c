/* The public functions of a scan: which calls are in order, and which output each runs. pipeline.h shows the stages. */
#include <assert.h>
#include <stdlib.h>

#include "lib/acmatch.h"
#include "lib/scan/count.h"
#include "lib/scan/pipeline.h"
#include "lib/scan/replace.h"

enum scan_state {
    SCAN_NEW,      /* options can be set */
    SCAN_FIRST,    /* the first chunk is fed; the next call chooses the output, and so the plan */
    SCAN_FEEDING,  /* a chunk is being worked on */
    SCAN_WAITING,  /* for the next chunk */
    SCAN_FINISHED, /* the text has ended, or memory ran out */
};

struct acm_scan {
    enum scan_state state;
    bool planned; /* the plan fits the set and the options */
    struct chunk_progress progress;
    struct pipeline pipeline;
    struct counter counter;
    struct replacer replacer;
};

/* ---- Life cycle ---- */

acm_scan *acm_scan_new(const acm_set *set) {
    acm_scan *scan = calloc(1, sizeof *scan);
    if (scan)
        acm_scan_reset(scan, set);
    return scan;
}

void acm_scan_rewind(acm_scan *scan) {
    if (scan->pipeline.source.plan.output == OUTPUT_COUNTS)
        counter_rewind(&scan->counter);
    if (scan->pipeline.source.plan.output == OUTPUT_TEXT)
        replacer_rewind(&scan->replacer);
    pipeline_rewind(&scan->pipeline);
    scan->progress = (struct chunk_progress){0};
    scan->state = SCAN_NEW;
}

void acm_scan_reset(acm_scan *scan, const acm_set *set) {
    options_reset(&scan->pipeline.source.options);
    scan->pipeline.source.set = set;
    scan->planned = false;
    acm_scan_rewind(scan);
}

void acm_scan_trim(acm_scan *scan) {
    if (scan->state == SCAN_FIRST || scan->state == SCAN_FEEDING)
        return;
    pipeline_trim(&scan->pipeline);
    QUEUE_TRIM(scan->replacer.spans);
}

void acm_scan_free(acm_scan *scan) {
    if (!scan)
        return;
    acm_scan_reset(scan, NULL);
    acm_scan_trim(scan);
    free(scan);
}

size_t acm_scan_memory(const acm_scan *scan) {
    const struct source *source = &scan->pipeline.source;
    return sizeof *scan + options_memory(&source->options, source->set->list) + pipeline_memory(&scan->pipeline) +
           scan->counter.tallies.capacity * sizeof(struct tally) + QUEUE_MEMORY(scan->replacer.spans);
}

/* ---- Options ---- */

acm_status acm_scan_option(acm_scan *scan, acm_option option, uint64_t value) {
    struct source *source = &scan->pipeline.source;
    acm_status status = scan->state == SCAN_NEW ? options_set(&source->options, option, value) : ACM_MISUSE;
    scan->planned &= status != ACM_OK;
    return status;
}

acm_status acm_scan_labels(acm_scan *scan, const char *const *labels, size_t count) {
    struct source *source = &scan->pipeline.source;
    scan->planned = false;
    return scan->state == SCAN_NEW ? options_set_labels(&source->options, source->set->list, labels, count)
                                   : ACM_MISUSE;
}

acm_status acm_scan_with(acm_scan *scan, const void *bytes, size_t length, bool per_character) {
    return scan->state == SCAN_NEW
               ? options_set_with(&scan->pipeline.source.options, (struct slice){bytes, length}, per_character)
               : ACM_MISUSE;
}

/* ---- Chunks ---- */

acm_status acm_scan_feed(acm_scan *scan, const void *text, size_t length, bool final) {
    struct source *source = &scan->pipeline.source;
    if (scan->state != SCAN_NEW && scan->state != SCAN_WAITING)
        return ACM_MISUSE;
    window_feed(&source->text, text, length, final);
    if (scan->state == SCAN_WAITING && source->plan.whole_characters)
        window_hold_unfinished(&source->text);
    scan->state = scan->state == SCAN_NEW ? SCAN_FIRST : SCAN_FEEDING;
    return ACM_OK;
}

/* False if a call for this output is out of order. */
ALWAYS_INLINE bool enter(acm_scan *scan, enum scan_output output, size_t capacity) {
    struct source *source = &scan->pipeline.source;
    if (!capacity || (output == OUTPUT_TEXT && source->options.limit != UINT64_MAX))
        return false;
    if (scan->state == SCAN_FIRST) {
        if (!scan->planned || source->plan.output != output)
            source->plan = plan_scan(source->set, &source->options, output);
        scan->planned = true;
        if (source->plan.whole_characters)
            window_hold_unfinished(&source->text);
        scan->state = SCAN_FEEDING;
    }
    return scan->state == SCAN_FEEDING && source->plan.output == output;
}

/* Ends a call with `status`; for ACM_OK, ends the chunk too. */
static acm_status leave(acm_scan *scan, acm_status status) {
    assert(scan->state == SCAN_FEEDING);
    if (status == ACM_OK && !pipeline_end_chunk(&scan->pipeline, &scan->progress))
        status = ACM_NO_MEMORY;
    if (status != ACM_MORE)
        scan->state = status == ACM_OK && !scan->pipeline.source.text.final ? SCAN_WAITING : SCAN_FINISHED;
    return status;
}

/* Most short texts have no match, and the stages after the search would then take longer than it does. */
ALWAYS_INLINE acm_status find_matches(acm_scan *scan, struct match_buffer out, size_t *written) {
    struct source *source = &scan->pipeline.source;
    size_t effort = 0;
    bool whole = scan->state == SCAN_FIRST && source->text.final;
    *written = 0;
    if (!enter(scan, OUTPUT_MATCHES, out.capacity))
        return ACM_MISUSE;
    if (whole && source->plan.quiet_is_done) {
        if (source_next_block(source, &effort) == ACM_NO_MEMORY)
            return leave(scan, ACM_NO_MEMORY);
        if (source->search.complete && !source->search.events.count) {
            scan->progress = (struct chunk_progress){source->text.end, source->text.end};
            scan->state = SCAN_FINISHED;
            return ACM_OK;
        }
    }
    acm_status status = leave(scan, pipeline_collect(&scan->pipeline, &out, &effort, true));
    *written = out.count;
    return status;
}

acm_status acm_scan_matches(acm_scan *scan, acm_match *matches, size_t capacity, size_t *written) {
    return find_matches(scan, (struct match_buffer){.matches = matches, .capacity = capacity}, written);
}

acm_status acm_scan_matches_with_forms(acm_scan *scan, acm_match *matches, uint8_t *forms, size_t capacity,
                                       size_t *written) {
    if (scan->pipeline.source.set->list->forms)
        return find_matches(scan, (struct match_buffer){matches, 0, capacity, forms}, written);
    acm_status status = acm_scan_matches(scan, matches, capacity, written);
    memset(forms, ACM_FORM_PLAIN, *written);
    return status;
}

acm_status acm_scan_counts(acm_scan *scan, acm_count *counts, size_t capacity, size_t *written) {
    *written = 0;
    return enter(scan, OUTPUT_COUNTS, capacity)
               ? leave(scan, count_chunk(&scan->counter, &scan->pipeline, counts, capacity, written))
               : ACM_MISUSE;
}

acm_status acm_scan_replace(acm_scan *scan, char *text, size_t capacity, size_t *written) {
    struct text_buffer out = {.capacity = capacity};
    out.text = text;
    acm_status status = enter(scan, OUTPUT_TEXT, capacity)
                            ? leave(scan, replace_chunk(&scan->replacer, &scan->pipeline, &out))
                            : ACM_MISUSE;
    if (status == ACM_OK && scan->replacer.open)
        scan->progress.settled = scan->replacer.open_start;
    *written = out.length;
    return status;
}

uint64_t acm_scan_offset(const acm_scan *scan) {
    return scan->progress.offset;
}

uint64_t acm_scan_settled(const acm_scan *scan) {
    return scan->progress.settled;
}

uint64_t acm_scan_total(const acm_scan *scan) {
    enum scan_output output = scan->pipeline.source.plan.output;
    return output == OUTPUT_MATCHES  ? scan->pipeline.given
           : output == OUTPUT_COUNTS ? scan->counter.total
                                     : scan->replacer.total;
}
