/* The text that a scan can still see: the current chunk, and what it kept of earlier ones. Offsets are bytes from the
 * start of the text as it was given. */
#ifndef LIB_WINDOW_H
#define LIB_WINDOW_H

#include "lib/kernels.h"

/* That many units lie before an offset. */
struct unit_cursor {
    uint64_t at, units;
};

struct window {
    const uint8_t *chunk;
    uint64_t start, end; /* of the chunk */
    struct buf kept;     /* ends at `start` */
    /* Held-back text can lie between the ends of matches and what is settled, so each has a cursor of its own. */
    struct unit_cursor chunk_start, ends, starts;
};

/* A size of 0 says that there is no valid character. */
struct character {
    uint32_t code, size;
};

/* The bytes from `from` on that lie in one piece, up to `to` at most. */
static inline struct slice window_piece(const struct window *w, uint64_t from, uint64_t to) {
    if (from >= w->start)
        return (struct slice){(const char *)w->chunk + (from - w->start), to - from};
    return (struct slice){w->kept.data + w->kept.length - (w->start - from), MIN(to, w->start) - from};
}

void window_copy(const struct window *w, uint64_t from, uint64_t to, uint8_t *copy);
struct character window_character_before(const struct window *w, uint64_t at);
struct character window_character_at(const struct window *w, uint64_t at);
/* The end of the text, less a character that more bytes could complete. */
uint64_t window_whole_end(const struct window *w);

uint64_t window_count(const struct window *w, const struct kernels *kernels, uint64_t from, uint64_t to, bool utf16);
/* Moves one of the window's cursors to an offset, and returns that in units. It counts from the nearest cursor. */
uint64_t window_units(struct window *w, struct unit_cursor *cursor, const struct kernels *kernels, uint64_t at,
                      bool utf16);

/* Lets go of the chunk, keeping the text from `from` on. False if memory runs out. */
bool window_keep(struct window *w, uint64_t from);

#endif
