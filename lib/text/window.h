/* The text that a scan can still see: the current chunk, and what it kept of earlier ones. */
#ifndef LIB_TEXT_WINDOW_H
#define LIB_TEXT_WINDOW_H

#include "base/buf.h"
#include "lib/text/offsets.h"

struct window {
    const uint8_t *chunk;
    input_offset start, end; /* of the chunk */
    input_offset whole_end;  /* `end`, or after window_hold_unfinished, the start of a character that the chunk cuts */
    bool final;              /* no chunk follows */
    struct buf kept;         /* ends at `start` */
};

/* A size of 0 says that there is no valid character. */
struct character {
    uint32_t code, size;
};

/* The bytes from `from` on that lie in one piece, up to `to` at most. */
static inline struct slice window_piece(const struct window *w, input_offset from, input_offset to) {
    if (from >= w->start)
        return (struct slice){(const char *)w->chunk + (from - w->start), to - from};
    return (struct slice){w->kept.data + w->kept.length - (w->start - from), MIN(to, w->start) - from};
}

/* Where the text that it still has starts. */
static inline input_offset window_first(const struct window *w) {
    return w->start - w->kept.length;
}

void window_copy(const struct window *w, input_offset from, input_offset to, uint8_t *copy);
struct character window_character_before(const struct window *w, input_offset at);
struct character window_character_at(const struct window *w, input_offset at);

static inline void window_feed(struct window *w, const void *chunk, size_t length, bool final) {
    w->chunk = chunk;
    w->whole_end = w->end += length;
    w->final = final;
}

/* Moves `whole_end` back before a character that the next chunk could complete. */
void window_hold_unfinished(struct window *w);
/* Lets go of the chunk, keeping the text from `from` on. False if memory runs out. */
bool window_keep(struct window *w, input_offset from);

/* Lets go of the chunk, for a scan that never looks back. */
static inline void window_release(struct window *w) {
    w->start = w->end;
}

static inline void window_rewind(struct window *w) {
    w->start = w->end = w->kept.length = 0;
    w->kept.failed = false;
}

void window_trim(struct window *w);

#endif
