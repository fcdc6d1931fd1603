/* The part of a file that results may still refer to. */
#ifndef CLIENT_HELD_TEXT_H
#define CLIENT_HELD_TEXT_H

#include "base/buf.h"

struct held_text {
    struct buf bytes;
    uint64_t base;   /* the offset in the file of the first of them */
    uint64_t needed; /* nothing before this will be asked for */
};

static inline uint64_t held_end(const struct held_text *text) {
    return text->base + text->bytes.length;
}

static inline struct slice held_between(const struct held_text *text, uint64_t from, uint64_t to) {
    return (struct slice){buf_slice(&text->bytes).data + (from - text->base), to - from};
}

/* Room for more, or NULL. Only this moves the text, and only once most of it is not needed. */
static inline char *held_room(struct held_text *text, size_t size) {
    size_t spent = text->needed - text->base;
    if (spent >= 4 * (text->bytes.length - spent)) {
        buf_drop(&text->bytes, spent);
        text->base = text->needed;
    }
    return buf_room(&text->bytes, size);
}

#endif
