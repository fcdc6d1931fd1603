#include "lib/prefilter/prefilter.h"

#include <stdlib.h>

#include "lib/util/pages.h"

static size_t guide_index(const struct stage *stage, uint64_t first) {
    return prefix_hash(first & stage->guide_mask, 0) >> stage->guide_shift;
}

static uint64_t prefix_bits(const struct stage *stage, uint64_t hash) {
    return (uint64_t)1 << (hash >> (stage->prefix_shift - 6) & 63) | (uint64_t)1
                                                                         << (hash >> (stage->prefix_shift - 12) & 63);
}

static uint64_t hash_prefix(const struct prefilter *prefilter, const void *text, size_t length) {
    return prefix_hash(load64(text) & prefilter->masks[length][0],
                       load64((const char *)text + 8) & prefilter->masks[length][1]);
}

/* ---- Building ---- */

static unsigned log2_up(size_t n) {
    return 64 - (unsigned)__builtin_clzll(MAX(n, 2) - 1);
}

static void *prefilter_table(struct prefilter *prefilter, size_t size) {
    prefilter->memory += size;
    return pages_zeroed(size);
}

/* 128 bits for each gram while that fits the first-level cache, and down to 16 when it outgrows the second. */
static unsigned log2_gram_words(size_t grams) {
    unsigned n = log2_up(grams), roomy = MAX(MIN(n + 2, 13), MIN(n + 1, 16));
    return MIN(MAX(roomy, n - 1), 22);
}

static bool build_grams(struct prefilter *prefilter, struct grams *grams, const struct stage_plan *plan,
                        const struct pool *keys) {
    unsigned size = log2_gram_words(plan->keys * plan->stride);
    *grams = (struct grams){.words = (plan->width + 3) / 4, .stride = plan->stride, .shift = 32 - size};
    for (size_t i = 0; i < GRAM_WORDS; i++)
        grams->masks[i] = (uint32_t)(prefilter->masks[plan->width][i / 2] >> i % 2 * 32);
    grams->bits = prefilter_table(prefilter, sizeof *grams->bits << size);
    for (size_t i = 0; grams->bits && i < keys->count; i++) {
        struct slice key = pool_get(keys, i);
        for (size_t at = 0; at < plan->stride && stage_takes(plan, key.length); at++) {
            uint32_t hash = gram_hash(grams, (const uint8_t *)key.data + at, grams->words);
            grams->bits[hash >> grams->shift] |= gram_bits(grams, hash);
        }
    }
    return grams->bits != NULL;
}

static bool build_second_test(struct prefilter *prefilter, struct stage *stage, const struct stage_plan *plan,
                              const struct pool *keys) {
    unsigned n = MAX(log2_up(plan->keys), 6);
    stage->guide_mask = prefilter->masks[MIN(plan->shortest, 8)][0];
    stage->guide_shift = 64 - MAX(MIN(n + 3, 17), n);
    stage->prefix_shift = 64 - MAX(MIN(n, 13), n - 2);
    stage->guide = prefilter_table(prefilter, (size_t)1 << (64 - stage->guide_shift));
    stage->prefixes = prefilter_table(prefilter, sizeof *stage->prefixes << (64 - stage->prefix_shift));
    if (!stage->guide || !stage->prefixes)
        return false;
    for (size_t i = 0; i < keys->count; i++) {
        struct slice key = pool_get(keys, i);
        uint8_t *guide = &stage->guide[guide_index(stage, load64(key.data))];
        if (stage_takes(plan, key.length))
            *guide = (uint8_t)MIN(key.length, (size_t)(*guide ? *guide : PREFILTER_PREFIX));
    }
    for (size_t i = 0; i < keys->count; i++) {
        struct slice key = pool_get(keys, i);
        uint64_t hash = hash_prefix(prefilter, key.data, stage->guide[guide_index(stage, load64(key.data))]);
        if (stage_takes(plan, key.length))
            stage->prefixes[hash >> stage->prefix_shift] |= prefix_bits(stage, hash);
    }
    return true;
}

static bool build_stage(struct prefilter *prefilter, struct stage *stage, const struct stage_plan *plan,
                        const struct pool *keys, bool fold_ascii) {
    stage->stride = plan->stride;
    if (!build_second_test(prefilter, stage, plan, keys))
        return false;
    if (plan->kind == STAGE_GRAMS)
        return build_grams(prefilter, &stage->grams, plan, keys);
    stage->teddy = prefilter_table(prefilter, sizeof *stage->teddy);
    return stage->teddy && teddy_fill(stage->teddy, plan, keys, fold_ascii);
}

bool prefilter_build(struct prefilter *prefilter, const struct prefilter_plan *plan, const struct pool *keys,
                     bool fold_ascii) {
    uint64_t kept = fold_ascii ? 0xDFDFDFDFDFDFDFDF : UINT64_MAX;
    for (size_t length = 0; length <= PREFILTER_PREFIX; length++) {
        prefilter->masks[length][0] = kept & low_bytes(length);
        prefilter->masks[length][1] = length > 8 ? kept & low_bytes(length - 8) : 0;
    }
    prefilter->allowance = plan->allowance;
    for (prefilter->count = 0; prefilter->count < plan->count; prefilter->count++)
        if (!build_stage(prefilter, &prefilter->stages[prefilter->count], &plan->stages[prefilter->count], keys,
                         fold_ascii))
            return false;
    return true;
}

void prefilter_free(struct prefilter *prefilter) {
    for (size_t i = 0; i < PREFILTER_STAGES; i++) {
        free(prefilter->stages[i].teddy);
        free(prefilter->stages[i].grams.bits);
        free(prefilter->stages[i].guide);
        free(prefilter->stages[i].prefixes);
    }
}

/* ---- Scanning ---- */

/* A stretch of the text that has STAGE_SLACK readable bytes after it. */
struct stretch {
    const uint8_t *text;
    size_t length, offset;
};

/* No branch here depends on the text, so the cache misses of many starts overlap. */
static size_t second_test(const struct prefilter *prefilter, const struct stage *original, struct stretch stretch,
                          const uint32_t *offsets, size_t count, uint32_t *restrict starts) {
    const struct stage stage = *original;
    size_t kept = 0;
    for (size_t shift = 0; shift < stage.stride; shift++) {
        while (count && offsets[count - 1] + shift >= stretch.length)
            count--;
        for (size_t i = 0; i < count; i++) {
            const uint8_t *at = stretch.text + offsets[i] + shift;
            size_t length = stage.guide[guide_index(&stage, load64(at))];
            uint64_t hash = hash_prefix(prefilter, at, length) >> (stage.prefix_shift - 12);
            uint64_t word = stage.prefixes[hash >> 12];
            starts[kept] = (uint32_t)(stretch.offset + offsets[i] + shift);
            kept += word >> (hash & 63) & word >> (hash >> 6 & 63) & (length != 0);
        }
    }
    return kept;
}

size_t prefilter_starts(const struct prefilter *prefilter, const struct kernels *kernels, const uint8_t *text,
                        size_t length, uint32_t *offsets, uint32_t *starts, size_t *budget) {
    /* The end of the text is screened in a padded copy. */
    uint8_t padded[STAGE_STEP + 2 * STAGE_SLACK];
    size_t direct = length > STAGE_SLACK ? (length - STAGE_SLACK) / STAGE_STEP * STAGE_STEP : 0;
    memcpy(padded, text + direct, length - direct);
    memset(padded + (length - direct), 0, STAGE_SLACK);
    const struct stretch stretches[] = {{text, direct, 0}, {padded, length - direct, direct}};

    size_t count = 0;
    for (const struct stage *stage = prefilter->stages; stage < prefilter->stages + prefilter->count; stage++) {
        for (const struct stretch *stretch = stretches + !direct; stretch < stretches + 2; stretch++) {
            size_t found = stage->teddy ? kernels->teddy(stage->teddy, stretch->text, stretch->length, offsets)
                                        : kernels->grams(&stage->grams, stretch->text, stretch->length, offsets);
            if (found * stage->stride > *budget)
                return SIZE_MAX;
            *budget -= found * stage->stride;
            if (found)
                count += second_test(prefilter, stage, *stretch, offsets, found, starts + count);
        }
    }
    return count;
}
