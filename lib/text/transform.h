/* The transform stage: cuts the text into blocks, folds their case if the set has unicode case, and maps offsets back.
 * A-Z stay as they are, since the engine folds them itself; so most blocks need no copy. */
#ifndef LIB_TEXT_TRANSFORM_H
#define LIB_TEXT_TRANSFORM_H

#include "lib/simd/kernels.h"
#include "lib/text/window.h"
#include "lib/util/queue.h"

/* From `at` on, an input offset is a search offset plus `ahead` (modulo 2^64). */
struct shift {
    search_offset at;
    uint64_t ahead;
};

struct transform {
    input_offset taken;     /* the text before this has been handed out */
    search_offset produced; /* and has become this many bytes */
    uint64_t ahead;         /* before the first shift */
    QUEUE(struct shift) shifts;
    struct buf copy;
    uint8_t joint[8]; /* holds a character that two chunks share */
};

/* Where the text that can be transformed now ends. */
static inline input_offset transform_limit(const struct window *text, bool folds) {
    return folds ? text->whole_end : text->end;
}

/* The next block, from up to `most` bytes of the input. It lasts until the next call, and has no data if memory ran
 * out. */
struct slice transform_fold_block(struct transform *t, const struct window *text, const struct kernels *kernels,
                                  size_t most);

/* The same for a set that searches the text as it is. */
static inline struct slice transform_plain_block(struct transform *t, const struct window *text, size_t most) {
    struct slice block = window_piece(text, t->taken, MIN(text->end, t->taken + most));
    t->produced = t->taken += block.length;
    return block;
}

/* Offsets are the same on both sides, from the oldest that may still be asked for. */
static inline bool transform_is_level(const struct transform *t) {
    return !QUEUE_LENGTH(t->shifts) && !t->ahead;
}

input_offset transform_find_offset(const struct transform *t, search_offset at);

static inline input_offset transform_to_input(const struct transform *t, search_offset at) {
    return LIKELY(!QUEUE_LENGTH(t->shifts)) ? at + t->ahead : transform_find_offset(t, at);
}

/* No offset before `at` will be mapped again. */
static inline void transform_forget(struct transform *t, search_offset at) {
    while (QUEUE_LENGTH(t->shifts) && t->shifts.items[t->shifts.first].at <= at)
        t->ahead = t->shifts.items[t->shifts.first++].ahead;
}

static inline void transform_rewind(struct transform *t) {
    t->taken = t->produced = t->ahead = 0;
    QUEUE_CLEAR(t->shifts);
    t->copy.failed = false;
}

void transform_trim(struct transform *t);
size_t transform_memory(const struct transform *t);

#endif
