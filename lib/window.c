#include "lib/window.h"

#include "base/utf8.h"

void window_copy(const struct window *w, uint64_t from, uint64_t to, uint8_t *copy) {
    while (from < to) {
        struct slice piece = window_piece(w, from, to);
        memcpy(copy, piece.data, piece.length);
        copy += piece.length;
        from += piece.length;
    }
}

/* Up to four bytes, in place or else in `spare`. */
static const uint8_t *peek(const struct window *w, uint64_t from, uint64_t to, uint8_t spare[4]) {
    if (LIKELY(from >= w->start && from < to))
        return w->chunk + (from - w->start);
    window_copy(w, from, to, spare);
    return spare;
}

unsigned window_kind_before(const struct window *w, const struct unicode *u, uint64_t at) {
    uint8_t spare[4] = {0};
    size_t count = MIN(at, 4);
    const uint8_t *end = peek(w, at - count, at, spare) + count;
    for (size_t size = 1; size <= count; size++) {
        uint32_t c = 0;
        if (!utf8_is_continuation(*(end - size)))
            return utf8_decode(end - size, size, &c) == (int)size ? unicode_kind(u, c) : 0;
    }
    return 0;
}

unsigned window_kind_after(const struct window *w, const struct unicode *u, uint64_t at) {
    uint8_t spare[4] = {0};
    size_t count = MIN(w->end - at, 4);
    uint32_t c = 0;
    return count && utf8_decode(peek(w, at, at + count, spare), count, &c) > 0 ? unicode_kind(u, c) : 0;
}

uint64_t window_whole_end(const struct window *w) {
    uint8_t spare[4] = {0};
    size_t count = MIN(w->end, 3);
    return w->end - utf8_unfinished(peek(w, w->end - count, w->end, spare), count);
}

uint64_t window_count(const struct window *w, const struct kernels *kernels, uint64_t from, uint64_t to, bool utf16) {
    uint64_t units = 0;
    while (from < to) {
        struct slice piece = window_piece(w, from, to);
        units += kernels->count_units((const uint8_t *)piece.data, piece.length, utf16);
        from += piece.length;
    }
    return units;
}

uint64_t window_units(struct window *w, const struct kernels *kernels, uint64_t at, bool utf16) {
    if (at >= w->counted_to)
        w->counted += window_count(w, kernels, w->counted_to, at, utf16);
    else
        w->counted -= window_count(w, kernels, at, w->counted_to, utf16);
    w->counted_to = at;
    return w->counted;
}

bool window_keep(struct window *w, uint64_t from) {
    from -= MIN(from, 4);
    size_t needed = from < w->start ? w->start - from : 0;
    /* Dropping moves what stays, so it waits until as much can go. */
    if (w->kept.length >= 2 * needed)
        buf_drop(&w->kept, w->kept.length - needed);
    if (w->end > w->start) {
        struct slice rest = window_piece(w, MAX(from, w->start), w->end);
        buf_add(&w->kept, rest.data, rest.length);
    }
    w->start = w->end;
    return !w->kept.failed;
}
