/* How the keys are shared out among the stages of a prefilter, and what each stage looks for. */
#ifndef LIB_PREFILTER_PLAN_H
#define LIB_PREFILTER_PLAN_H

#include "lib/prefilter/model.h"
#include "lib/simd/kernels.h"

enum { PREFILTER_STAGES = 4 };

/* How a stage chooses the offsets of the text at which it looks a gram up. */
enum sampling {
    BY_STRIDE, /* every stride-th; each key has a gram for each of the `stride` ways in which it can lie across those */
    BY_TEDDY,  /* where Teddy finds the gram's own bytes */
    BY_ANCHOR, /* where Teddy finds the anchor that the keys of all stages share */
};

/* A stage takes the keys with lengths in [shortest, beyond). */
struct stage_plan {
    enum sampling sampling;
    size_t shortest, beyond, keys;
    unsigned width, stride; /* of its grams */
    unsigned gram_at;       /* BY_ANCHOR: where the gram starts, counted as the anchor is */
};

/* Bytes that are much the same in every key, such as the ".com" of host names. */
struct anchor {
    unsigned width; /* 0 if there is none */
    unsigned at;    /* where it starts: this far from a key's start, or with `from_end`, from its end */
    bool from_end;
};

struct prefilter_plan {
    struct stage_plan stages[PREFILTER_STAGES];
    unsigned count;
    struct anchor anchor;
    float cost; /* expected, in cycles for a byte of text */
};

/* Tests force a kind of plan; otherwise it is the cheapest. */
enum prefilter_choice {
    PREFILTER_BEST,
    PREFILTER_NONE,
    PREFILTER_TEDDY,
    PREFILTER_GRAMS,
    PREFILTER_ANCHOR,
    PREFILTER_CHOICES
};

/* There is one key at least. False if memory runs out. */
bool prefilter_plan(struct prefilter_plan *plan, const struct pool *keys, struct text_model *model,
                    const struct kernels *kernels, enum prefilter_choice choice);

static inline bool stage_takes(const struct stage_plan *plan, size_t length) {
    return length >= plan->shortest && length < plan->beyond;
}

static inline size_t anchored_offset(struct anchor anchor, size_t at, size_t key_length) {
    return anchor.from_end ? key_length - at : at;
}

/* 128 bits for each gram while that fits the first-level cache, and down to 16 when it outgrows the second. */
static inline unsigned log2_bloom_words(size_t grams) {
    unsigned n = 64 - (unsigned)__builtin_clzll(MAX(grams, 2) - 1), roomy = MAX(MIN(n + 2, 13), MIN(n + 1, 16));
    return MIN(MAX(roomy, n - 1), 22);
}

/* The offset of the rarest gram among first, first + stride and so on; or of the first with `enough` surprise, since
 * the earlier its grams are, the less of a chunk's end a stream has to walk. */
static inline size_t rarest_gram(const struct profile *p, const struct text_model *model, size_t first, size_t stride,
                                 size_t width, unsigned enough) {
    size_t best = first;
    unsigned most = 0;
    for (size_t at = first; at + width <= p->length && most < enough; at += stride) {
        unsigned surprise = profile_surprise(p, model, at, width);
        best = surprise > most ? at : best;
        most = MAX(surprise, most);
    }
    return best;
}

/* The surprise at which this many grams, all together, are seldom met. */
static inline unsigned rare_enough(size_t grams) {
    return surprise_for(2e-5F / (float)grams);
}

#endif
