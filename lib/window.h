/* The text that a scan can still see: the current chunk, and what it kept of earlier ones. Offsets are bytes from the
 * start of the text as it was given. */
#ifndef LIB_WINDOW_H
#define LIB_WINDOW_H

#include "lib/kernels.h"
#include "lib/unicode.h"

struct window {
    const uint8_t *chunk;
    uint64_t start, end;          /* of the chunk */
    struct buf kept;              /* ends at `start` */
    uint64_t counted_to, counted; /* that many units lie before that offset */
};

/* The bytes from `from` on that lie in one piece, up to `to` at most. */
static inline struct slice window_piece(const struct window *w, uint64_t from, uint64_t to) {
    if (from >= w->start)
        return (struct slice){(const char *)w->chunk + (from - w->start), to - from};
    return (struct slice){w->kept.data + w->kept.length - (w->start - from), MIN(to, w->start) - from};
}

void window_copy(const struct window *w, uint64_t from, uint64_t to, uint8_t *copy);
/* The CHAR_ flags of the character that ends, or starts, at an offset; 0 if there is no valid one. */
unsigned window_kind_before(const struct window *w, const struct unicode *u, uint64_t at);
unsigned window_kind_after(const struct window *w, const struct unicode *u, uint64_t at);
/* The end of the text, less a character that more bytes could complete. */
uint64_t window_whole_end(const struct window *w);

uint64_t window_count(const struct window *w, const struct kernels *kernels, uint64_t from, uint64_t to, bool utf16);
/* An offset in units. It costs the distance from the last offset asked for. */
uint64_t window_units(struct window *w, const struct kernels *kernels, uint64_t at, bool utf16);

/* Lets go of the chunk, keeping the text from `from` on and one character before it. False if memory runs out. */
bool window_keep(struct window *w, uint64_t from);

#endif
