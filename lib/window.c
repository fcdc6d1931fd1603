#include "lib/window.h"

#include <stdlib.h>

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

struct character window_character_before(const struct window *w, uint64_t at) {
    uint8_t spare[4] = {0};
    size_t count = MIN(at, 4);
    const uint8_t *end = peek(w, at - count, at, spare) + count;
    for (uint32_t size = 1, c = 0; size <= count; size++)
        if (!utf8_is_continuation(*(end - size)))
            return utf8_decode(end - size, size, &c) == (int)size ? (struct character){c, size} : (struct character){0};
    return (struct character){0};
}

struct character window_character_at(const struct window *w, uint64_t at) {
    uint8_t spare[4] = {0};
    size_t count = MIN(w->end - at, 4);
    uint32_t c = 0;
    int size = count ? utf8_decode(peek(w, at, at + count, spare), count, &c) : 0;
    return (struct character){c, MAX(size, 0)};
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

static struct unit_cursor nearer(struct unit_cursor a, struct unit_cursor b, uint64_t at) {
    return llabs((int64_t)(a.at - at)) <= llabs((int64_t)(b.at - at)) ? a : b;
}

uint64_t window_units(struct window *w, struct unit_cursor *cursor, const struct kernels *kernels, uint64_t at,
                      bool utf16) {
    struct unit_cursor from = nearer(nearer(w->ends, w->starts, at), w->chunk_start, at);
    cursor->at = at;
    cursor->units = at >= from.at ? from.units + window_count(w, kernels, from.at, at, utf16)
                                  : from.units - window_count(w, kernels, at, from.at, utf16);
    return cursor->units;
}

bool window_keep(struct window *w, uint64_t from) {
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
