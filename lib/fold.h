/* Case-folds text for a set with unicode case, and maps offsets in the folded text back. A-Z stay as they are, since
 * the automaton folds them itself; so most blocks need no copy. */
#ifndef LIB_FOLD_H
#define LIB_FOLD_H

#include "lib/window.h"

/* From folded offset `at` on, the original is `ahead` bytes further on (modulo 2^64). */
struct shift {
    uint64_t at, ahead;
};

struct fold {
    struct buf copy;
    struct shift *shifts;
    size_t count, capacity;
    uint64_t ahead; /* before the first shift */
};

/* The most that `length` bytes can become. */
static inline size_t fold_bound(size_t length) {
    return length + length / 2;
}

/* Folds whole characters that start at folded offset `at`. `places` is scratch for as many numbers as there are bytes.
 * The result lasts until the next call, and has no data if memory ran out. */
struct slice fold_block(struct fold *fold, const struct kernels *kernels, struct slice text, uint64_t at,
                        uint32_t *places);
uint64_t fold_search(const struct fold *fold, uint64_t at);

static inline uint64_t fold_original(const struct fold *fold, uint64_t at) {
    return LIKELY(fold->count == 0) ? at + fold->ahead : fold_search(fold, at);
}

/* No offset before `at` will be mapped again. */
void fold_forget(struct fold *fold, uint64_t at);

#endif
