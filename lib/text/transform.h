/* The transform stage: cuts the text into blocks, folds and normalises them in one pass, and maps offsets back.
 * A block in which nothing changes is not copied. */
#ifndef LIB_TEXT_TRANSFORM_H
#define LIB_TEXT_TRANSFORM_H

#include "lib/simd/kernels.h"
#include "lib/text/normalizer.h"
#include "lib/text/rewrite.h"
#include "lib/text/window.h"

struct transform {
    struct rewriter rewriter;
    struct buf joint; /* input that two chunks share */
};

/* Both last until the next block is taken. */
struct block {
    struct slice input, output;
};

/* Takes about `most` bytes. The input is empty if what is left must wait for the next chunk: an unfinished character,
 * or one that a mark could follow. False if memory runs out. */
bool transform_block(struct transform *t, const struct normalizer *normalizer, const struct kernels *kernels,
                     const struct window *text, size_t most, struct block *block);

/* The same for a set that has no normalizer, and so needs no map. */
static inline struct block transform_plain_block(struct transform *t, const struct window *text, size_t most) {
    struct slice input = t->rewriter.taken < text->end
                             ? window_piece(text, t->rewriter.taken, MIN(text->end, t->rewriter.taken + most))
                             : slice_of("");
    t->rewriter.taken += input.length;
    return (struct block){input, input};
}

/* Appends what a whole pattern becomes, with A-Z folded unless case counts. `t` is scratch. With no normalizer, folding
 * those is all that it does. */
void transform_key(struct transform *t, const struct normalizer *normalizer, struct slice pattern, struct buf *key);

/* Where a match that starts, or ends, at this offset does so in the input. NO_OFFSET if none may: it would split a
 * character from its marks, or what one character became. */
input_offset transform_match_start(struct transform *t, const struct normalizer *normalizer, const struct window *text,
                                   search_offset at);
input_offset transform_match_end(struct transform *t, const struct normalizer *normalizer, const struct window *text,
                                 search_offset at);
/* No match that starts at `at` or later starts before this in the input. */
input_offset transform_bound(struct transform *t, search_offset at);

/* Offsets are the same on both sides. */
static inline bool transform_is_level(const struct transform *t) {
    const struct origin *first =
        QUEUE_LENGTH(t->rewriter.map.origins) ? &t->rewriter.map.origins.items[t->rewriter.map.origins.first] : NULL;
    return !first ||
           (QUEUE_LENGTH(t->rewriter.map.origins) == 1 && first->kind == ORIGIN_LEVEL && first->at == first->from);
}

static inline void transform_rewind(struct transform *t) {
    t->rewriter.taken = t->rewriter.kept_end = t->rewriter.map.end = t->rewriter.after_space = 0;
    QUEUE_CLEAR(t->rewriter.map.origins);
    t->rewriter.copy.failed = t->joint.failed = false;
}

void transform_trim(struct transform *t);
void transform_free(struct transform *t);
size_t transform_memory(const struct transform *t);

#endif
