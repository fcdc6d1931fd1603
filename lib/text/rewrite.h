/* The pass that the transform makes over contiguous input. */
#ifndef LIB_TEXT_REWRITE_H
#define LIB_TEXT_REWRITE_H

#include "lib/text/normalizer.h"
#include "lib/text/offset_map.h"

enum {
    MAX_DROPPED_BYTES = 4096, /* in a row, within a match */
    BARRIER_BYTE = 0xFE,      /* is written in place of a longer run. No UTF-8 has it */
};

struct rewriter {
    input_offset taken;    /* the text before this has been rewritten */
    input_offset kept_end; /* where the last character that was not dropped ends; NO_OFFSET after a barrier */
    bool after_space;      /* the last byte written is a space */
    struct offset_map map;
    struct buf copy; /* the output, if it differs from the input */
};

/* Rewrites the start of `input`, which begins at `taken` and ends with a whole character, and moves `taken` on. It
 * stops before a cluster that `more` text could add to, and once the output is much longer than the input. Returns the
 * output, which has no data if memory ran out. */
struct slice rewrite_text(struct rewriter *r, const struct normalizer *normalizer, const struct kernels *kernels,
                          struct slice input, bool more);

#endif
