#include "lib/filter.h"

#include <stdlib.h>

#include "lib/pages.h"

static size_t guide_place(const struct screen *screen, uint64_t first) {
    return prefix_hash(first & screen->guide_mask, 0) >> screen->guide_shift;
}

static uint64_t prefix_bits(const struct screen *screen, uint64_t hash) {
    return (uint64_t)1 << (hash >> (screen->prefix_shift - 6) & 63) | (uint64_t)1
                                                                          << (hash >> (screen->prefix_shift - 12) & 63);
}

static uint64_t hash_prefix(const struct filter *filter, const void *text, size_t length) {
    return prefix_hash(load64(text) & filter->masks[length][0],
                       load64((const char *)text + 8) & filter->masks[length][1]);
}

/* ---- Building ---- */

static unsigned log2_up(size_t n) {
    return 64 - (unsigned)__builtin_clzll(MAX(n, 2) - 1);
}

static void *filter_table(struct filter *filter, size_t size) {
    filter->memory += size;
    return pages_zeroed(size);
}

/* 128 bits for each gram while that fits the first-level cache, and down to 16 when it outgrows the second. */
static unsigned log2_gram_words(size_t grams) {
    unsigned n = log2_up(grams), roomy = MAX(MIN(n + 2, 13), MIN(n + 1, 16));
    return MIN(MAX(roomy, n - 1), 22);
}

static bool build_grams(struct filter *filter, struct grams *grams, const struct screen_plan *plan,
                        const struct pool *keys) {
    unsigned size = log2_gram_words(plan->keys * plan->stride);
    *grams = (struct grams){.words = (plan->width + 3) / 4, .stride = plan->stride, .shift = 32 - size};
    for (size_t i = 0; i < GRAM_WORDS; i++)
        grams->masks[i] = (uint32_t)(filter->masks[plan->width][i / 2] >> i % 2 * 32);
    grams->bits = filter_table(filter, sizeof *grams->bits << size);
    for (size_t i = 0; grams->bits && i < keys->count; i++) {
        struct slice key = pool_get(keys, i);
        for (size_t at = 0; at < plan->stride && screen_takes(plan, key.length); at++) {
            uint32_t hash = gram_hash(grams, (const uint8_t *)key.data + at, grams->words);
            grams->bits[hash >> grams->shift] |= gram_bits(grams, hash);
        }
    }
    return grams->bits != NULL;
}

static bool build_second_test(struct filter *filter, struct screen *screen, const struct screen_plan *plan,
                              const struct pool *keys) {
    unsigned n = MAX(log2_up(plan->keys), 6);
    screen->guide_mask = filter->masks[MIN(plan->shortest, 8)][0];
    screen->guide_shift = 64 - MAX(MIN(n + 3, 17), n);
    screen->prefix_shift = 64 - MAX(MIN(n, 13), n - 2);
    screen->guide = filter_table(filter, (size_t)1 << (64 - screen->guide_shift));
    screen->prefixes = filter_table(filter, sizeof *screen->prefixes << (64 - screen->prefix_shift));
    if (!screen->guide || !screen->prefixes)
        return false;
    for (size_t i = 0; i < keys->count; i++) {
        struct slice key = pool_get(keys, i);
        uint8_t *guide = &screen->guide[guide_place(screen, load64(key.data))];
        if (screen_takes(plan, key.length))
            *guide = (uint8_t)MIN(key.length, (size_t)(*guide ? *guide : FILTER_PREFIX));
    }
    for (size_t i = 0; i < keys->count; i++) {
        struct slice key = pool_get(keys, i);
        uint64_t hash = hash_prefix(filter, key.data, screen->guide[guide_place(screen, load64(key.data))]);
        if (screen_takes(plan, key.length))
            screen->prefixes[hash >> screen->prefix_shift] |= prefix_bits(screen, hash);
    }
    return true;
}

static bool build_screen(struct filter *filter, struct screen *screen, const struct screen_plan *plan,
                         const struct pool *keys, bool fold_ascii) {
    screen->stride = plan->stride;
    if (!build_second_test(filter, screen, plan, keys))
        return false;
    if (plan->kind == SCREEN_GRAMS)
        return build_grams(filter, &screen->grams, plan, keys);
    screen->teddy = filter_table(filter, sizeof *screen->teddy);
    return screen->teddy && teddy_fill(screen->teddy, plan, keys, fold_ascii);
}

bool filter_build(struct filter *filter, const struct filter_plan *plan, const struct pool *keys, bool fold_ascii) {
    uint64_t kept = fold_ascii ? 0xDFDFDFDFDFDFDFDF : UINT64_MAX;
    for (size_t length = 0; length <= FILTER_PREFIX; length++) {
        filter->masks[length][0] = kept & low_bytes(length);
        filter->masks[length][1] = length > 8 ? kept & low_bytes(length - 8) : 0;
    }
    filter->allowance = plan->allowance;
    for (filter->count = 0; filter->count < plan->count; filter->count++)
        if (!build_screen(filter, &filter->screens[filter->count], &plan->screens[filter->count], keys, fold_ascii))
            return false;
    return true;
}

void filter_free(struct filter *filter) {
    for (size_t i = 0; i < FILTER_SCREENS; i++) {
        free(filter->screens[i].teddy);
        free(filter->screens[i].grams.bits);
        free(filter->screens[i].guide);
        free(filter->screens[i].prefixes);
    }
}

/* ---- Scanning ---- */

/* A stretch of the text that has SCREEN_SLACK readable bytes after it. */
struct stretch {
    const uint8_t *text;
    size_t length, offset;
};

/* No branch here depends on the text, so the cache misses of many starts overlap. */
static size_t second_test(const struct filter *filter, const struct screen *original, struct stretch stretch,
                          const uint32_t *places, size_t count, uint32_t *restrict starts) {
    const struct screen screen = *original;
    size_t kept = 0;
    for (size_t shift = 0; shift < screen.stride; shift++) {
        while (count && places[count - 1] + shift >= stretch.length)
            count--;
        for (size_t i = 0; i < count; i++) {
            const uint8_t *at = stretch.text + places[i] + shift;
            size_t length = screen.guide[guide_place(&screen, load64(at))];
            uint64_t hash = hash_prefix(filter, at, length) >> (screen.prefix_shift - 12);
            uint64_t word = screen.prefixes[hash >> 12];
            starts[kept] = (uint32_t)(stretch.offset + places[i] + shift);
            kept += word >> (hash & 63) & word >> (hash >> 6 & 63) & (length != 0);
        }
    }
    return kept;
}

size_t filter_starts(const struct filter *filter, const struct kernels *kernels, const uint8_t *text, size_t length,
                     uint32_t *places, uint32_t *starts, size_t *budget) {
    /* The end of the text is screened in a padded copy. */
    uint8_t padded[SCREEN_STEP + 2 * SCREEN_SLACK];
    size_t direct = length > SCREEN_SLACK ? (length - SCREEN_SLACK) / SCREEN_STEP * SCREEN_STEP : 0;
    memcpy(padded, text + direct, length - direct);
    memset(padded + (length - direct), 0, SCREEN_SLACK);
    const struct stretch stretches[] = {{text, direct, 0}, {padded, length - direct, direct}};

    size_t count = 0;
    for (const struct screen *screen = filter->screens; screen < filter->screens + filter->count; screen++) {
        for (const struct stretch *stretch = stretches + !direct; stretch < stretches + 2; stretch++) {
            size_t found = screen->teddy ? kernels->teddy(screen->teddy, stretch->text, stretch->length, places)
                                         : kernels->grams(&screen->grams, stretch->text, stretch->length, places);
            if (found * screen->stride > *budget)
                return SIZE_MAX;
            *budget -= found * screen->stride;
            if (found)
                count += second_test(filter, screen, *stretch, places, found, starts + count);
        }
    }
    return count;
}
