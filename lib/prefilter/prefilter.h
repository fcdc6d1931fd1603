/* The prefilter: finds the few offsets at which a key may lie, so that the rest of the text is never walked.
 *
 * A gram is a run of up to 16 bytes. Each stage keeps a hash table of grams from its keys, and plan.h says at which
 * offsets of the text it looks. search/verify.c runs the stages. */
#ifndef LIB_PREFILTER_PREFILTER_H
#define LIB_PREFILTER_PREFILTER_H

#include "lib/automaton/trie.h"
#include "lib/prefilter/plan.h"
#include "lib/simd/kernels.h"

/* A key that has a gram. */
struct member {
    uint32_t key : 31;
    uint32_t last : 1;         /* of its bucket */
    uint8_t gram_at, check_at; /* offsets in the key */
    uint16_t check;            /* two more of its bytes, which turn most false hits down without a look at the key */
};

_Static_assert(sizeof(struct member) == 8 && MODEL_REACH <= UINT8_MAX, "a member's offsets are bytes");

enum { BEGINNING_WIDTH = 16 };

struct stage {
    enum sampling sampling;
    struct grams grams;
    struct teddy *teddy; /* for BY_TEDDY */
    int32_t from_anchor; /* for BY_ANCHOR: the gram starts this far after the anchor */
    uint16_t check_mask;
    unsigned bucket_shift;
    uint32_t *buckets; /* the index of each one's first member; 0 if it has none */
    struct member *members;
};

struct prefilter {
    struct stage stages[PREFILTER_STAGES];
    unsigned count;       /* 0 if the set has no prefilter */
    struct teddy *anchor; /* or NULL */
    size_t reach;         /* a key is found once this many of its bytes are in the text */
    /* Where `reach` is long: the keys' first bytes, which say how much of a block's end could begin one. Else no
     * `bloom`. */
    struct grams beginnings;
    size_t memory;
};

/* False if memory runs out; prefilter_free takes what is left. */
bool prefilter_build(struct prefilter *prefilter, const struct prefilter_plan *plan, const struct pool *keys,
                     struct text_model *model, bool fold_ascii);
void prefilter_free(struct prefilter *prefilter);

/* The Bloom filter uses the top bits of the same hash, so they are mixed again. */
static inline uint32_t stage_bucket(const struct stage *stage, uint32_t hash) {
    return (hash * 0x2C1B3C6DU) >> stage->bucket_shift;
}

#endif
