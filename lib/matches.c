/* Hands matches to the caller. */
#include "lib/scan.h"

enum { UNROLLED_LINKS = 3, SHORT_MATCH = 256 };

/* Every match of the block's events. Chains are short but their lengths are hard to predict, so the first links are
 * written whether they exist or not: ref 0 leads to itself, and does not advance the output. */
static acm_status expand_events(acm_scan *scan, acm_match *restrict matches, size_t capacity, size_t *written) {
    const struct link *links = scan->set->trie.links;
    const uint32_t *ends = scan->work.ends, *refs = scan->work.refs;
    const uint64_t base = scan->at.block_start;
    size_t next = scan->at.next_event, count = scan->work.count;
    uint32_t ref = scan->at.next_ref;
    acm_match *out = matches, *full = matches + capacity;
    uint64_t end = ref ? base + ends[next - 1] : 0;
    for (;;) {
        for (; UNLIKELY(ref) && out < full; ref = links[ref].next)
            *out++ = (acm_match){end - links[ref].length, end, ref - 1};
        if (UNLIKELY(next == count || out == full))
            break;
        __builtin_prefetch(&links[refs[MIN(next + 16, count - 1)]]);
        end = base + ends[next];
        ref = refs[next++];
        if (UNLIKELY(full - out < UNROLLED_LINKS))
            continue;
#pragma GCC unroll 4
        for (int i = 0; i < UNROLLED_LINKS; i++) {
            out->start = end - links[ref].length;
            out->end = end;
            out->index = ref - 1;
            out += ref != 0;
            ref = links[ref].next;
        }
    }
    scan->at.next_event = next;
    scan->at.next_ref = ref;
    *written = (size_t)(out - matches);
    for (size_t i = 0; (scan->fold.count || scan->fold.ahead) && i < *written; i++) {
        matches[i].start = fold_original(&scan->fold, matches[i].start);
        matches[i].end = fold_original(&scan->fold, matches[i].end);
    }
    if (ref || next < count)
        return ACM_MORE;
    scan_set_bound(scan, scan_frontier(scan));
    return ACM_OK;
}

static void convert_units(acm_scan *scan, acm_match *matches, size_t count) {
    bool utf16 = scan->options.units == ACM_UNITS_UTF16;
    for (size_t i = 0; i < count; i++) {
        acm_match bytes = matches[i];
        matches[i].end = scan_units(scan, &scan->window.ends, bytes.end);
        matches[i].start =
            bytes.end - bytes.start > SHORT_MATCH
                ? scan_units(scan, &scan->window.starts, bytes.start)
                : matches[i].end - window_count(&scan->window, &scan->set->kernels, bytes.start, bytes.end, utf16);
    }
}

acm_status scan_collect(acm_scan *scan, acm_match *matches, size_t capacity, size_t *written, size_t *effort,
                        bool in_units) {
    struct progress *at = &scan->at;
    for (*written = 0; at->total < scan->options.limit;) {
        size_t count = 0, room = MIN(capacity - *written, scan->options.limit - at->total);
        acm_match *to = matches + *written;
        acm_status status =
            at->selecting ? select_matches(scan, to, room, &count, effort) : expand_events(scan, to, room, &count);
        if (in_units && scan->options.units != ACM_UNITS_BYTES)
            convert_units(scan, to, count);
        *written += count;
        at->total += count;
        if (status < ACM_OK || (status == ACM_MORE && at->total < scan->options.limit))
            return status;
        if (at->total == scan->options.limit)
            break;
        scan_units(scan, &scan->window.starts, at->bound); /* while the block is in the cache */
        if (*effort >= SCAN_SLICE)
            return ACM_MORE;
        status = scan_next_block(scan, effort);
        if (status != ACM_MORE)
            return status;
    }
    return ACM_OK;
}

acm_status acm_scan_matches(acm_scan *scan, acm_match *matches, size_t capacity, size_t *written) {
    size_t effort = 0;
    *written = 0;
    acm_status status = scan_enter(scan, FOR_MATCHES, capacity);
    return status == ACM_OK ? scan_leave(scan, scan_collect(scan, matches, capacity, written, &effort, true)) : status;
}
