/* Where the plan allows, only each event's longest key is counted, and the totals flow down the chains once at the end.
 */
#include "lib/scan/count.h"

#include <stdlib.h>

enum { BATCH = 256 };

static struct tally *slot_for(const struct tallies *t, key_id id) {
    size_t mask = t->capacity - 1, at = (size_t)((id * (uint64_t)0x9E3779B97F4A7C15) >> 32) & mask;
    while (t->slots[at].id != id && t->slots[at].id)
        at = (at + 1) & mask;
    return &t->slots[at];
}

static bool grow(struct tallies *t) {
    struct tallies grown = {.used = t->used, .capacity = t->capacity ? 4 * t->capacity : 32};
    grown.slots = calloc(grown.capacity, sizeof *grown.slots);
    if (!grown.slots)
        return false;
    for (size_t i = 0; i < t->capacity; i++)
        if (t->slots[i].id)
            *slot_for(&grown, t->slots[i].id) = t->slots[i];
    free(t->slots);
    *t = grown;
    return true;
}

static bool add(struct tallies *t, key_id id, uint64_t count) {
    if (UNLIKELY(2 * t->used >= t->capacity) && !grow(t))
        return false;
    struct tally *slot = slot_for(t, id);
    t->used += !slot->id;
    slot->id = id;
    slot->count += count;
    return true;
}

/* A key that gets its first tally brings the rest of its chain in, so that the totals have somewhere to flow. */
static bool add_event(struct tallies *t, const struct output_link *links, key_id id) {
    size_t used = t->used;
    if (!add(t, id, 1))
        return false;
    while (UNLIKELY(t->used != used) && links[id].next) {
        used = t->used;
        id = links[id].next;
        if (!add(t, id, 0))
            return false;
        slot_for(t, id)->feeders++;
    }
    return true;
}

/* A tally passes its total on once all that feed it have. */
static void flow_down_chains(const struct tallies *t, const struct output_link *links) {
    for (size_t i = 0; i < t->capacity; i++) {
        for (struct tally *from = &t->slots[i]; from->id && !from->feeders && links[from->id].next;) {
            struct tally *to = slot_for(t, links[from->id].next);
            from->feeders = UINT32_MAX;
            to->count += from->count;
            to->feeders--;
            from = to;
        }
    }
}

static acm_status count_events(struct tallies *t, struct pipeline *p) {
    const struct output_link *links = source_links(&p->source);
    const struct scratch *events = &p->source.search.events;
    for (size_t effort = 0; effort < CALL_EFFORT;) {
        acm_status status = pipeline_next_block(p, &effort);
        if (status != ACM_MORE)
            return status;
        for (size_t i = 0; i < events->count; i++)
            if (!add_event(t, links, events->keys[i]))
                return ACM_NO_MEMORY;
        pipeline_skip_block(p);
    }
    return ACM_MORE;
}

static acm_status count_matches(struct tallies *t, struct pipeline *p) {
    acm_status status = ACM_MORE;
    for (size_t effort = 0; status == ACM_MORE && effort < CALL_EFFORT;) {
        acm_match matches[BATCH];
        struct match_buffer found = {.matches = matches, .capacity = BATCH};
        status = pipeline_collect(p, &found, &effort, false);
        effort += found.count;
        for (size_t i = 0; i < found.count; i++)
            if (!add(t, matches[i].index + 1, 1))
                return ACM_NO_MEMORY;
    }
    return status;
}

static int by_id(const void *left, const void *right) {
    const struct tally *a = left, *b = right;
    return (a->id > b->id) - (a->id < b->id);
}

/* Turns the table into the list to hand over. */
static void list_tallies(struct counter *counter, const struct source *source) {
    struct tallies *t = &counter->tallies;
    t->used = 0;
    for (size_t i = 0; i < t->capacity; i++) {
        if (!t->slots[i].id || !options_keep_label(&source->options, source->set->list, t->slots[i].id - 1))
            continue;
        counter->total += t->slots[i].count;
        t->slots[t->used++] = t->slots[i];
    }
    if (t->used)
        qsort(t->slots, t->used, sizeof *t->slots, by_id);
    t->sorted = true;
}

static void drop_tallies(struct tallies *t) {
    free(t->slots);
    *t = (struct tallies){0};
}

acm_status count_chunk(struct counter *counter, struct pipeline *p, acm_count *counts, size_t capacity,
                       size_t *written) {
    struct tallies *t = &counter->tallies;
    if (!t->sorted) {
        acm_status status = p->source.plan.counts_events ? count_events(t, p) : count_matches(t, p);
        if (status != ACM_OK || (p->source.options.count_at_end && !p->source.text.final))
            return status;
        if (p->source.plan.counts_events)
            flow_down_chains(t, source_links(&p->source));
        list_tallies(counter, &p->source);
    }
    for (; t->sent < t->used && *written < capacity; t->sent++)
        counts[(*written)++] = (acm_count){t->slots[t->sent].count, t->slots[t->sent].id - 1};
    if (t->sent < t->used)
        return ACM_MORE;
    drop_tallies(t);
    return ACM_OK;
}

void counter_rewind(struct counter *counter) {
    drop_tallies(&counter->tallies);
    counter->total = 0;
}
