/* A guess at the text that a set will meet, so that the prefilter can look for the rarest part of each key.
 *
 * It blends the byte frequencies of English and of logs with a Markov model of the keys themselves: what many keys
 * share, such as "https://", is likely to be common in the text too. A bad guess costs speed, never a match. */
#ifndef LIB_PREFILTER_MODEL_H
#define LIB_PREFILTER_MODEL_H

#include "lib/util/pool.h"

enum {
    MODEL_REACH = 255, /* bytes at the start of a key that are looked at */
    BIT = 8,           /* surprise is -log2 of a chance, and is counted in eighths of a bit */
};

struct text_model {
    float chances[256];        /* of each byte, with no context */
    uint8_t alone[256];        /* the same as a surprise */
    uint32_t singles[256];     /* counts in a sample of the keys */
    uint16_t *pairs, *triples; /* the same, by hash */
    uint8_t *known; /* by the hash of three bytes: the surprise of the last plus one, or 0 until it is first needed */
    unsigned shift; /* from a hash to an index */
    bool is_binary; /* the keys are not text, and a byte is judged without its context */
};

/* The surprises of a key's first bytes. */
struct profile {
    const uint8_t *bytes;
    size_t length;
    uint16_t sums[MODEL_REACH + 1]; /* sums[i] is that of the first i bytes, each given the two before it */
};

/* False if memory runs out. Call model_free either way. */
bool model_train(struct text_model *model, const struct pool *keys);
void model_free(struct text_model *model);

/* Carries the profile on to `length` bytes. Start from {.bytes = ...}. */
void profile_extend(struct profile *profile, struct text_model *model, size_t length);

static inline unsigned profile_surprise(const struct profile *p, const struct text_model *model, size_t at,
                                        size_t width) {
    return model->alone[p->bytes[at]] + p->sums[at + width] - p->sums[at + 1];
}

/* The chance that a gram with this surprise is at a given offset of the text. */
float chance_of(unsigned surprise);
/* The least surprise that gives so low a chance. */
unsigned surprise_for(float chance);

#endif
