#include "lib/scan/expand.h"

enum { UNROLLED_LINKS = 3, PREFETCH_AHEAD = 16 };

static void map_to_input(struct source *source, acm_match *match, const acm_match *end) {
    for (; match < end; match++) {
        match->start = source_match_start(source, match->start);
        match->end = source_match_end(source, match->end);
    }
}

/* Chains are short but their lengths are hard to predict, so the first links are written whether they exist or not:
 * key 0 leads to itself, and does not advance the output. */
acm_status expand_events(struct expansion *e, struct source *source, struct match_buffer *buffer) {
    const struct output_link *links = source_links(source);
    const uint32_t *ends = source->search.events.ends, *keys = source->search.events.keys;
    const search_offset base = source->search.start;
    size_t next = e->next_event, count = source->search.events.count;
    key_id key = e->next_key;
    acm_match *first = buffer->matches + buffer->count, *full = buffer->matches + buffer->capacity, *out = first;
    search_offset end = key ? base + ends[next - 1] : 0;
    for (;;) {
        for (; UNLIKELY(key) && out < full; key = links[key].next)
            *out++ = (acm_match){end - links[key].length, end, key - 1};
        if (UNLIKELY(next == count || out == full))
            break;
        __builtin_prefetch(&links[keys[MIN(next + PREFETCH_AHEAD, count - 1)]]);
        end = base + ends[next];
        key = keys[next++];
        if (UNLIKELY(full - out < UNROLLED_LINKS))
            continue;
#pragma GCC unroll 4
        for (int i = 0; i < UNROLLED_LINKS; i++) {
            struct output_link link = links[key];
            *out = (acm_match){end - link.length, end, key - 1};
            out += key != 0;
            key = link.next;
        }
    }
    if (!source_is_level(source))
        map_to_input(source, first, out);
    buffer->count += (size_t)(out - first);
    bool more = key || next < count;
    *e = (struct expansion){more ? next : 0, key};
    return more ? ACM_MORE : ACM_OK;
}
