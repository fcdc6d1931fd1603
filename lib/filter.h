/* The prefilter: finds the few places where a key may start, so that the rest of the text is never walked. */
#ifndef LIB_FILTER_H
#define LIB_FILTER_H

#include "lib/kernels.h"
#include "lib/pool.h"

enum {
    FILTER_SCREENS = 2, /* one for a few short keys, so that they do not set the stride for the rest */
    FILTER_PREFIX = 16, /* the longest prefix that the second test hashes */
    FILTER_REACH = 4 * GRAM_WORDS + GRAM_MAX_STRIDE - 1, /* the filter looks at no more of a key than this */
};

enum screen_kind { SCREEN_TEDDY, SCREEN_GRAMS };

/* A screen for the keys with lengths in [shortest, beyond). */
struct screen_plan {
    enum screen_kind kind;
    size_t shortest, beyond, keys;
    unsigned width, stride; /* bytes tested at a place; starts that a place stands for */
    double hits, cost;      /* estimates for a byte of text: starts that pass, and cycles */
};

struct filter_plan {
    struct screen_plan screens[FILTER_SCREENS];
    unsigned count;
    unsigned allowance; /* steps for each 256 bytes of text, beyond which a walk would be faster; 256 at most */
};

/* Starts that pass the vector kernel get a second test. Their first bytes look up in `guide` the shortest length of the
 * keys that begin so, and that much of the text is looked up in the Bloom filter `prefixes`. */
struct screen {
    struct teddy *teddy; /* NULL if it uses `grams` */
    struct grams grams;
    unsigned stride, guide_shift, prefix_shift;
    uint64_t guide_mask;
    uint8_t *guide;
    uint64_t *prefixes;
};

struct filter {
    struct screen screens[FILTER_SCREENS];
    unsigned count;                       /* 0 if the set has no filter */
    uint64_t masks[FILTER_PREFIX + 1][2]; /* keep that many bytes, and clear the case bit if case is ignored */
    unsigned allowance;
    size_t memory;
};

enum filter_choice { FILTER_BEST, FILTER_NONE, FILTER_TEDDY, FILTER_GRAMS, FILTER_BOTH };

/* Each returns false if memory runs out. `table_bytes` is 0 if the set has no dense table. */
bool filter_plan(struct filter_plan *plan, const struct pool *keys, enum cpu_level cpu, size_t table_bytes,
                 enum filter_choice choice);
bool filter_build(struct filter *filter, const struct filter_plan *plan, const struct pool *keys, bool fold_ascii);
void filter_free(struct filter *filter);

/* Deals the keys of a plan into buckets, and calls them accepted in `exact`. */
bool teddy_fill(struct teddy *teddy, const struct screen_plan *plan, const struct pool *keys, bool fold_ascii);

/* Lists the possible starts in [0, length), in no order, with `places` as scratch. It charges `*budget` for its work
 * and gives up, returning SIZE_MAX, rather than overspend. It reads nothing beyond the text. */
size_t filter_starts(const struct filter *filter, const struct kernels *kernels, const uint8_t *text, size_t length,
                     uint32_t *places, uint32_t *starts, size_t *budget);

static inline bool screen_takes(const struct screen_plan *plan, size_t length) {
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
