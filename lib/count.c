/* Counts matches by pattern. With no option that looks at single matches, only each event's longest key is counted,
 * and the totals flow down the chains once at the end. */
#include <stdlib.h>

#include "lib/scan.h"

enum { BATCH = 256 };

static struct tally *slot_for(const struct tallies *t, uint32_t ref) {
    size_t mask = t->capacity - 1, at = (size_t)((ref * (uint64_t)0x9E3779B97F4A7C15) >> 32) & mask;
    while (t->slots[at].ref != ref && t->slots[at].ref)
        at = (at + 1) & mask;
    return &t->slots[at];
}

static bool grow(struct tallies *t) {
    struct tallies grown = {.used = t->used, .capacity = t->capacity ? 4 * t->capacity : 32};
    grown.slots = calloc(grown.capacity, sizeof *grown.slots);
    if (!grown.slots)
        return false;
    for (size_t i = 0; i < t->capacity; i++)
        if (t->slots[i].ref)
            *slot_for(&grown, t->slots[i].ref) = t->slots[i];
    free(t->slots);
    *t = grown;
    return true;
}

static bool add(struct tallies *t, uint32_t ref, uint64_t count) {
    if (UNLIKELY(2 * t->used >= t->capacity) && !grow(t))
        return false;
    struct tally *slot = slot_for(t, ref);
    t->used += !slot->ref;
    slot->ref = ref;
    slot->count += count;
    return true;
}

/* A key that gets its first tally brings the rest of its chain in, so that the totals have somewhere to flow. */
static bool add_event(struct tallies *t, const struct link *links, uint32_t ref) {
    size_t used = t->used;
    if (!add(t, ref, 1))
        return false;
    while (UNLIKELY(t->used != used) && links[ref].next) {
        used = t->used;
        ref = links[ref].next;
        if (!add(t, ref, 0))
            return false;
        slot_for(t, ref)->feeders++;
    }
    return true;
}

/* A tally passes its total on once all that feed it have. */
static void flow_down_chains(const struct tallies *t, const struct link *links) {
    for (size_t i = 0; i < t->capacity; i++) {
        for (struct tally *from = &t->slots[i]; from->ref && !from->feeders && links[from->ref].next;) {
            struct tally *to = slot_for(t, links[from->ref].next);
            from->feeders = UINT32_MAX;
            to->count += from->count;
            to->feeders--;
            from = to;
        }
    }
}

static acm_status count_events(acm_scan *scan) {
    const struct link *links = scan->set->trie.links;
    size_t effort = 0;
    while (effort < SCAN_SLICE) {
        acm_status status = scan_next_block(scan, &effort);
        if (status == ACM_OK)
            flow_down_chains(&scan->tallies, links);
        if (status != ACM_MORE)
            return status;
        for (size_t i = 0; i < scan->work.count; i++)
            if (!add_event(&scan->tallies, links, scan->work.refs[i]))
                return ACM_NO_MEMORY;
        scan_set_bound(scan, scan_frontier(scan));
        scan_units(scan, &scan->window.starts, scan->at.bound);
    }
    return ACM_MORE;
}

static acm_status count_matches(acm_scan *scan) {
    acm_status status = ACM_MORE;
    for (size_t effort = 0; status == ACM_MORE && effort < SCAN_SLICE;) {
        acm_match matches[BATCH];
        size_t count;
        status = scan_collect(scan, matches, BATCH, &count, &effort, false);
        effort += count;
        for (size_t i = 0; i < count; i++)
            if (!add(&scan->tallies, matches[i].index + 1, 1))
                return ACM_NO_MEMORY;
    }
    return status;
}

static int by_ref(const void *left, const void *right) {
    const struct tally *a = left, *b = right;
    return (a->ref > b->ref) - (a->ref < b->ref);
}

/* Turns the table into the list to hand over. */
static void list_tallies(acm_scan *scan, bool by_events) {
    struct tallies *t = &scan->tallies;
    t->used = 0;
    for (size_t i = 0; i < t->capacity; i++) {
        if (!t->slots[i].ref || !scan_keeps_label(scan, t->slots[i].ref))
            continue;
        scan->at.total += by_events ? t->slots[i].count : 0;
        t->slots[t->used++] = t->slots[i];
    }
    if (t->used)
        qsort(t->slots, t->used, sizeof *t->slots, by_ref);
    t->sorted = true;
}

acm_status acm_scan_counts(acm_scan *scan, acm_count *counts, size_t capacity, size_t *written) {
    struct tallies *t = &scan->tallies;
    *written = 0;
    acm_status status = scan_enter(scan, FOR_COUNTS, capacity);
    if (status != ACM_OK)
        return status;
    if (!t->sorted) {
        const struct options *o = &scan->options;
        bool by_events = o->mode == ACM_MODE_ALL && !o->words && !scan->set->covers && o->limit == UINT64_MAX;
        status = by_events ? count_events(scan) : count_matches(scan);
        if (status != ACM_OK)
            return scan_leave(scan, status);
        list_tallies(scan, by_events);
    }
    for (; t->sent < t->used && *written < capacity; t->sent++)
        counts[(*written)++] = (acm_count){t->slots[t->sent].count, t->slots[t->sent].ref - 1};
    if (t->sent < t->used)
        return ACM_MORE;
    free(t->slots);
    *t = (struct tallies){0};
    return scan_leave(scan, ACM_OK);
}
