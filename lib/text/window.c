#include "lib/text/window.h"

#include <assert.h>

#include "base/utf8.h"

void window_copy(const struct window *w, input_offset from, input_offset to, uint8_t *copy) {
    assert(from >= to || (from + w->kept.length >= w->start && to <= w->end));
    while (from < to) {
        struct slice piece = window_piece(w, from, to);
        memcpy(copy, piece.data, piece.length);
        copy += piece.length;
        from += piece.length;
    }
}

/* Up to four bytes, in place or else in `spare`. */
static const uint8_t *peek(const struct window *w, input_offset from, input_offset to, uint8_t spare[4]) {
    if (LIKELY(from >= w->start && from < to))
        return w->chunk + (from - w->start);
    window_copy(w, from, to, spare);
    return spare;
}

struct character window_character_before(const struct window *w, input_offset at) {
    uint8_t spare[4] = {0};
    size_t count = MIN(at, 4);
    const uint8_t *end = peek(w, at - count, at, spare) + count;
    for (uint32_t size = 1, c = 0; size <= count; size++)
        if (!utf8_is_continuation(*(end - size)))
            return utf8_decode(end - size, size, &c) == (int)size ? (struct character){c, size} : (struct character){0};
    return (struct character){0};
}

struct character window_character_at(const struct window *w, input_offset at) {
    uint8_t spare[4] = {0};
    size_t count = MIN(w->end - at, 4);
    uint32_t c = 0;
    int size = count ? utf8_decode(peek(w, at, at + count, spare), count, &c) : 0;
    return (struct character){c, MAX(size, 0)};
}

void window_hold_unfinished(struct window *w) {
    uint8_t spare[4] = {0};
    size_t count = w->final ? 0 : MIN(w->end, 3);
    w->whole_end = w->end - utf8_unfinished(peek(w, w->end - count, w->end, spare), count);
}

bool window_keep(struct window *w, input_offset from) {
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

void window_trim(struct window *w) {
    if (w->kept.capacity > 4 * w->kept.length + 64 || !w->kept.length)
        buf_shrink(&w->kept, 0);
}
