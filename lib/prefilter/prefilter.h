/* The prefilter: finds the few offsets where a key may start, so that the rest of the text is never walked. */
#ifndef LIB_PREFILTER_PREFILTER_H
#define LIB_PREFILTER_PREFILTER_H

#include "lib/simd/kernels.h"
#include "lib/util/pool.h"

enum {
    PREFILTER_STAGES = 2,  /* one for a few short keys, so that they do not set the stride for the rest */
    PREFILTER_PREFIX = 16, /* the longest prefix that the second test hashes */
    PREFILTER_REACH = 4 * GRAM_WORDS + GRAM_MAX_STRIDE - 1, /* the prefilter looks at no more of a key than this */
};

enum stage_kind { STAGE_TEDDY, STAGE_GRAMS };

/* A stage for the keys with lengths in [shortest, beyond). */
struct stage_plan {
    enum stage_kind kind;
    size_t shortest, beyond, keys;
    unsigned width, stride; /* bytes tested at an offset; starts that an offset stands for */
    double hits, cost;      /* estimates for a byte of text: starts that pass, and cycles */
};

struct prefilter_plan {
    struct stage_plan stages[PREFILTER_STAGES];
    unsigned count;
    unsigned allowance; /* steps for each 256 bytes of text, beyond which a walk would be faster; 256 at most */
};

/* Starts that pass the vector kernel get a second test. Their first bytes look up in `guide` the shortest length of the
 * keys that begin so, and that much of the text is looked up in the Bloom filter `prefixes`. */
struct stage {
    struct teddy *teddy; /* NULL if it uses `grams` */
    struct grams grams;
    unsigned stride, guide_shift, prefix_shift;
    uint64_t guide_mask;
    uint8_t *guide;
    uint64_t *prefixes;
};

struct prefilter {
    struct stage stages[PREFILTER_STAGES];
    unsigned count;                          /* 0 if the set has no prefilter */
    uint64_t masks[PREFILTER_PREFIX + 1][2]; /* keep that many bytes, and clear the case bit if case is ignored */
    unsigned allowance;
    size_t memory;
};

enum prefilter_choice { PREFILTER_BEST, PREFILTER_NONE, PREFILTER_TEDDY, PREFILTER_GRAMS, PREFILTER_BOTH };

/* Each returns false if memory runs out. `dfa_bytes` is 0 if the set has no dense table. */
bool prefilter_plan(struct prefilter_plan *plan, const struct pool *keys, enum cpu_level cpu, size_t dfa_bytes,
                    enum prefilter_choice choice);
bool prefilter_build(struct prefilter *prefilter, const struct prefilter_plan *plan, const struct pool *keys,
                     bool fold_ascii);
void prefilter_free(struct prefilter *prefilter);

/* Deals the keys of a plan into buckets, and calls them accepted in `exact`. */
bool teddy_fill(struct teddy *teddy, const struct stage_plan *plan, const struct pool *keys, bool fold_ascii);

/* Lists the possible starts in [0, length), in no order, with `offsets` as scratch. It charges `*budget` for its
 * scratch and gives up, returning SIZE_MAX, rather than overspend. It reads nothing beyond the text. */
size_t prefilter_starts(const struct prefilter *prefilter, const struct kernels *kernels, const uint8_t *text,
                        size_t length, uint32_t *offsets, uint32_t *starts, size_t *budget);

static inline bool stage_takes(const struct stage_plan *plan, size_t length) {
    return length >= plan->shortest && length < plan->beyond;
}

/* The first `count` bytes of a word, or all eight. */
static inline uint64_t low_bytes(size_t count) {
    return count >= 8 ? UINT64_MAX : ((uint64_t)1 << 8 * count) - 1;
}

static inline uint64_t prefix_hash(uint64_t first, uint64_t second) {
    return first * 0x9E3779B97F4A7C15 + second * 0xC2B2AE3D27D4EB4F;
}

#endif
