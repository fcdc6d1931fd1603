/* Deals short strings into Teddy's buckets. */
#ifndef LIB_PREFILTER_TEDDY_H
#define LIB_PREFILTER_TEDDY_H

#include "lib/prefilter/model.h"
#include "lib/simd/kernels.h"

/* Start from {.width = ...}. */
struct teddy_buckets {
    unsigned width;
    size_t strings; /* that were not accepted already */
    float own;      /* the part of teddy_chance that is those strings themselves, and not mixtures of them */
    uint8_t accepted[TEDDY_WIDTH][256];        /* the buckets that accept each byte at each offset */
    float chances[TEDDY_BUCKETS][TEDDY_WIDTH]; /* that a byte of the text is one that the bucket accepts there */
};

/* Puts `width` bytes in the bucket where they add the fewest false hits. False if some bucket accepted them already. */
bool teddy_add(struct teddy_buckets *buckets, const struct text_model *model, const uint8_t *bytes);
/* The chance that an offset passes, if the text's bytes were independent. */
float teddy_chance(const struct teddy_buckets *buckets);
void teddy_fill(struct teddy *teddy, const struct teddy_buckets *buckets, bool fold_ascii);

#endif
