#include "lib/prefilter/prefilter.h"

#include <stdlib.h>

#include "lib/prefilter/teddy.h"
#include "lib/util/pages.h"

enum { AHEAD = 16 }; /* how many members early to ask for memory */

/* A stage's members in the order of their keys, before they are sorted into buckets. */
struct builder {
    struct prefilter *prefilter;
    struct stage *stage;
    const struct stage_plan *plan;
    struct anchor anchor;
    struct text_model *model;
    struct teddy_buckets *teddy; /* gets each key's gram or anchor; or NULL */
    struct member *members;
    uint32_t *hashes;
    size_t count;
};

static void *add_table(struct prefilter *prefilter, size_t size) {
    prefilter->memory += size;
    return pages_zeroed(size);
}

/* ---- Choosing each key's grams ---- */

static unsigned pair_surprise(const struct profile *key, size_t at) {
    return key->sums[at + 2] - key->sums[at];
}

static size_t rarest_pair(const struct profile *key, size_t from, size_t to, size_t best) {
    for (size_t at = from; at + 2 <= to; at++)
        best = pair_surprise(key, at) > pair_surprise(key, best) ? at : best;
    return best;
}

/* The rarest two bytes near the gram but outside it, or else the key's first or last two. */
static size_t choose_check(const struct profile *key, size_t at, size_t width) {
    enum { NEAR = 6 };
    size_t after = at + width, end = MIN(key->length, after + NEAR);
    if (at < 2 && after + 2 > end)
        return at || end < 2 ? 0 : end - 2;
    return rarest_pair(key, after, end, rarest_pair(key, at - MIN(at, NEAR), at, at >= 2 ? at - 2 : after));
}

static void add_member(struct builder *b, key_id id, const struct profile *key, size_t at) {
    size_t check_at = choose_check(key, at, b->plan->width);
    b->hashes[b->count] = gram_hash(&b->stage->grams, key->bytes + at, b->stage->grams.words);
    b->members[b->count++] = (struct member){id, false, (uint8_t)at, (uint8_t)check_at,
                                             (uint16_t)(load32(key->bytes + check_at) & b->stage->check_mask)};
    b->prefilter->reach = MAX(b->prefilter->reach, at + b->plan->width);
}

static void add_anchored_key(struct builder *b, key_id id, struct profile *key, size_t length) {
    size_t anchor_at = anchored_offset(b->anchor, b->anchor.at, length);
    profile_extend(key, b->model, MIN(length, MODEL_REACH));
    add_member(b, id, key, anchored_offset(b->anchor, b->plan->gram_at, length));
    teddy_add(b->teddy, b->model, key->bytes + anchor_at);
    b->prefilter->reach = MAX(b->prefilter->reach, anchor_at + b->anchor.width);
}

/* Most keys have rare grams near their start, so the rest of a key is looked at only if it is needed. */
static void add_key(struct builder *b, key_id id, struct profile *key, size_t length, unsigned enough) {
    size_t width = b->plan->width, stride = b->plan->stride, reach = MIN(length, MODEL_REACH);
    profile_extend(key, b->model, MIN(reach, width + stride + 1));
    for (size_t first = 0; first < stride; first++) {
        if (profile_surprise(key, b->model, first, width) < enough)
            profile_extend(key, b->model, reach);
        size_t at = rarest_gram(key, b->model, first, stride, width, enough);
        add_member(b, id, key, at);
        if (b->teddy)
            teddy_add(b->teddy, b->model, key->bytes + at);
    }
}

static void add_keys(struct builder *b, const struct pool *keys) {
    unsigned enough = rare_enough(keys->count);
    struct profile key;
    for (uint32_t i = 0; i < keys->count; i++) {
        struct slice bytes = pool_get(keys, i);
        if (!stage_takes(b->plan, bytes.length))
            continue;
        key.bytes = (const uint8_t *)bytes.data;
        key.length = 0;
        if (b->plan->sampling == BY_ANCHOR)
            add_anchored_key(b, i + 1, &key, bytes.length);
        else
            add_key(b, i + 1, &key, bytes.length, enough);
    }
}

/* ---- The tables ---- */

/* A counting sort. Each bucket is filled from its end, and so ends up pointing at its start. */
static void fill_tables(const struct builder *b) {
    struct stage *stage = b->stage;
    uint32_t *buckets = stage->buckets;
    for (size_t i = 0; i < b->count; i++) {
        __builtin_prefetch(&buckets[stage_bucket(stage, b->hashes[i + AHEAD])]);
        buckets[stage_bucket(stage, b->hashes[i])]++;
        gram_add(&stage->grams, b->hashes[i]);
    }
    const uint32_t untouched = 1U << 31;
    for (uint32_t bucket = 0, end = 1; bucket <= UINT32_MAX >> stage->bucket_shift; bucket++) {
        end += buckets[bucket];
        buckets[bucket] = buckets[bucket] ? end | untouched : 0;
    }
    for (size_t i = 0; i < b->count; i++) {
        __builtin_prefetch(&buckets[stage_bucket(stage, b->hashes[i + AHEAD])]);
        uint32_t *bucket = &buckets[stage_bucket(stage, b->hashes[i])];
        struct member member = b->members[i];
        member.last = (*bucket & untouched) != 0;
        *bucket = (*bucket & ~untouched) - 1;
        stage->members[*bucket] = member;
    }
}

static bool add_tables(struct prefilter *prefilter, struct stage *stage, const struct stage_plan *plan,
                       bool fold_ascii) {
    size_t members = plan->keys * plan->stride;
    unsigned words = log2_bloom_words(members);
    stage->sampling = plan->sampling;
    stage->grams = grams_of(plan->width, plan->stride, words, fold_ascii);
    stage->check_mask = (plan->shortest > 1 ? 0xFFFF : 0xFF) & (fold_ascii ? 0xDFDF : 0xFFFF);
    /* Where Teddy alone chooses the offsets, an empty bucket is what turns a false hit down. */
    size_t buckets = plan->sampling == BY_TEDDY ? 16 * members : members * 3 / 4;
    stage->bucket_shift = (unsigned)__builtin_clz((uint32_t)MIN(buckets, GIB) | 1);
    return (stage->grams.bloom = add_table(prefilter, sizeof *stage->grams.bloom << words)) &&
           (stage->buckets = add_table(prefilter, sizeof *stage->buckets << (32 - stage->bucket_shift))) &&
           (stage->members = add_table(prefilter, (members + 1) * sizeof *stage->members));
}

static bool build_stage(struct builder b, const struct pool *keys, bool fold_ascii) {
    size_t members = b.plan->keys * b.plan->stride;
    b.members = pages_alloc(members * sizeof *b.members);
    b.hashes = pages_zeroed((members + AHEAD) * sizeof *b.hashes);
    bool ok = b.members && b.hashes && add_tables(b.prefilter, b.stage, b.plan, fold_ascii);
    if (ok) {
        add_keys(&b, keys);
        fill_tables(&b);
    }
    free(b.members);
    free(b.hashes);
    return ok;
}

static bool add_teddy(struct prefilter *prefilter, struct teddy **teddy, const struct teddy_buckets *buckets,
                      bool fold_ascii) {
    if ((*teddy = add_table(prefilter, sizeof **teddy)))
        teddy_fill(*teddy, buckets, fold_ascii);
    return *teddy != NULL;
}

static bool add_beginnings(struct prefilter *prefilter, const struct pool *keys, bool fold_ascii) {
    struct grams *grams = &prefilter->beginnings;
    unsigned words = log2_bloom_words(keys->count);
    *grams = grams_of(BEGINNING_WIDTH, 1, words, fold_ascii);
    grams->bloom = add_table(prefilter, sizeof *grams->bloom << words);
    for (size_t i = 0; grams->bloom && i < keys->count; i++)
        if (pool_get(keys, i).length > BEGINNING_WIDTH)
            gram_add(grams, gram_hash(grams, (const uint8_t *)pool_get(keys, i).data, GRAM_WORDS));
    return grams->bloom != NULL;
}

bool prefilter_build(struct prefilter *prefilter, const struct prefilter_plan *plan, const struct pool *keys,
                     struct text_model *model, bool fold_ascii) {
    struct teddy_buckets anchors = {.width = plan->anchor.width};
    for (; prefilter->count < plan->count; prefilter->count++) {
        const struct stage_plan *planned = &plan->stages[prefilter->count];
        struct stage *stage = &prefilter->stages[prefilter->count];
        struct teddy_buckets own = {.width = planned->width};
        struct teddy_buckets *teddy = planned->sampling == BY_ANCHOR  ? &anchors
                                      : planned->sampling == BY_TEDDY ? &own
                                                                      : NULL;
        stage->from_anchor = ((int32_t)planned->gram_at - (int32_t)plan->anchor.at) * (plan->anchor.from_end ? -1 : 1);
        if (!build_stage((struct builder){prefilter, stage, planned, plan->anchor, model, teddy, NULL, NULL, 0}, keys,
                         fold_ascii) ||
            (teddy == &own && !add_teddy(prefilter, &stage->teddy, &own, fold_ascii)))
            return false;
    }
    return (!plan->anchor.width || add_teddy(prefilter, &prefilter->anchor, &anchors, fold_ascii)) &&
           (prefilter->reach <= 2 * (size_t)BEGINNING_WIDTH || add_beginnings(prefilter, keys, fold_ascii));
}

void prefilter_free(struct prefilter *prefilter) {
    free(prefilter->anchor);
    free(prefilter->beginnings.bloom);
    for (struct stage *stage = prefilter->stages; stage < prefilter->stages + PREFILTER_STAGES; stage++) {
        free(stage->teddy);
        free(stage->grams.bloom);
        free(stage->buckets);
        free(stage->members);
    }
}
