#include "lib/prefilter/teddy.h"

/* With `bytes` added, unless that is NULL. */
static float bucket_chance(const struct teddy_buckets *b, unsigned bucket, const struct text_model *model,
                           const uint8_t *bytes) {
    float chance = 1;
    for (unsigned i = 0; i < b->width; i++) {
        bool adds = bytes && !(b->accepted[i][bytes[i]] >> bucket & 1);
        chance *= b->chances[bucket][i] + (adds ? model->chances[bytes[i]] : 0);
    }
    return chance;
}

bool teddy_add(struct teddy_buckets *b, const struct text_model *model, const uint8_t *bytes) {
    unsigned accepting = 0xFF, best = 0;
    for (unsigned i = 0; i < b->width; i++)
        accepting &= b->accepted[i][bytes[i]];
    if (accepting)
        return false;
    float least = 2, own = 1;
    for (unsigned bucket = 0; bucket < TEDDY_BUCKETS; bucket++) {
        float added = bucket_chance(b, bucket, model, bytes) - bucket_chance(b, bucket, NULL, NULL);
        best = added < least ? bucket : best;
        least = MIN(added, least);
    }
    for (unsigned i = 0; i < b->width; i++) {
        b->chances[best][i] += b->accepted[i][bytes[i]] >> best & 1 ? 0 : model->chances[bytes[i]];
        own *= model->chances[bytes[i]];
        b->accepted[i][bytes[i]] |= (uint8_t)(1U << best);
    }
    b->strings++;
    b->own += own;
    return true;
}

float teddy_chance(const struct teddy_buckets *b) {
    float chance = 0;
    for (unsigned bucket = 0; bucket < TEDDY_BUCKETS; bucket++)
        chance += bucket_chance(b, bucket, NULL, NULL);
    return MIN(chance, 1);
}

void teddy_fill(struct teddy *teddy, const struct teddy_buckets *b, bool fold_ascii) {
    *teddy = (struct teddy){.width = b->width, .single = b->strings == 1, .byte_mask = fold_ascii ? 0xDF : 0xFF};
    for (unsigned i = 0; i < b->width; i++) {
        for (unsigned byte = 0; byte < 256; byte++) {
            uint8_t buckets = b->accepted[i][fold_ascii && byte >= 'A' && byte <= 'Z' ? byte + 'a' - 'A' : byte];
            teddy->bytes[i] = buckets ? byte & teddy->byte_mask : teddy->bytes[i];
            teddy->seven[i][byte & 127] |= buckets;
            teddy->low[i][byte & 15] |= buckets;
            teddy->high[i][byte >> 4] |= buckets;
        }
    }
}
