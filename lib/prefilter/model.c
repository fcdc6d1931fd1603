#include "lib/prefilter/model.h"

#include <stdlib.h>

enum {
    SAMPLE_BYTES = 60000, /* so that a count fits 16 bits */
    CHUNK = 120,          /* of the sample, taken from one offset */
    PRIOR_BYTES = 300,    /* the keys count for as much as the prior once there are this many bytes of them */
    SMOOTHING = 2,        /* a context counts for as much as the shorter one once it is seen this often */
    MOST_SURPRISE = 16 * BIT,
};

/* Real text repeats whole words, so its long grams are far commoner than their bytes would make them. Surprise beyond
 * this many bits counts only in part. */
#define TRUSTED_BITS 14.0F
#define TRUST_BEYOND 0.4F

/* A float's bits are within a tenth of its logarithm, which is close enough, and needs no libm. */
static float rough_log2(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (float)(bits - (127 << 23)) / (1 << 23);
}

static float rough_exp2(float x) {
    int32_t bits = (int32_t)((MAX(x, -100.0F) + 127) * (1 << 23));
    memcpy(&x, &bits, sizeof x);
    return x;
}

float chance_of(unsigned surprise) {
    float bits = (float)surprise / BIT;
    return rough_exp2(-MIN(bits, TRUSTED_BITS + (bits - TRUSTED_BITS) * TRUST_BEYOND));
}

unsigned surprise_for(float chance) {
    float bits = -rough_log2(chance);
    return (unsigned)(BIT * MAX(bits, TRUSTED_BITS + (bits - TRUSTED_BITS) / TRUST_BEYOND));
}

static uint8_t byte_surprise(float chance) {
    float surprise = -rough_log2(chance) * BIT;
    return (uint8_t)MAX(MIN(surprise, MOST_SURPRISE), 0);
}

/* A byte outside ASCII is only asked about if a key has it, and then the text is probably in that script. */
static float prior_chance(int byte) {
    static const uint8_t per_mille[26] = {50, 10, 20, 22, 72, 13, 12, 24, 45, 2, 5, 26, 16,
                                          43, 47, 14, 1,  41, 41, 52, 18, 7,  9, 3, 11, 1};
    if (byte >= 'a' && byte <= 'z')
        return (float)per_mille[byte - 'a'] / 1000;
    if (byte >= 0x80)
        return byte >= 0xC0 ? 0.03F : 0.005F;
    if (byte == ' ')
        return 0.13F;
    if ((byte >= '0' && byte <= '9') || strchr(".,:-/\"=\n", byte))
        return 0.012F;
    return byte < ' ' ? 0.0005F : 0.002F;
}

/* Up to three bytes, the latest lowest. */
static size_t slot_of(const struct text_model *model, uint32_t bytes) {
    return (bytes * 0x9E3779B1U) >> model->shift;
}

static size_t count_sample(struct text_model *model, const struct pool *keys) {
    size_t size = pool_bytes(keys), step = MAX((size + SAMPLE_BYTES / CHUNK - 1) / (SAMPLE_BYTES / CHUNK), CHUNK),
           total = 0;
    uint32_t recent = 0;
    for (size_t start = 0; start < size; start += step) {
        for (size_t at = start; at < MIN(start + CHUNK, size); at++, total++) {
            recent = recent << 8 | (uint8_t)keys->bytes[at];
            model->singles[recent & 0xFF]++;
            model->pairs[slot_of(model, recent & 0xFFFF)]++;
            model->triples[slot_of(model, recent & 0xFFFFFF)]++;
        }
    }
    return total;
}

/* A key says nothing about the text by having its own bytes, so one is taken off every count. */
static float others(uint32_t count) {
    return (float)(count - (count > 0));
}

/* Keys that are full of control bytes are not text, and are looked for in data where any byte is as likely. */
static bool looks_binary(const struct text_model *model, float total) {
    uint32_t controls = 0;
    for (int byte = 1; byte < ' '; byte++)
        controls += byte < '\t' || byte > '\r' ? model->singles[byte] : 0;
    return (float)controls > total / 16;
}

bool model_train(struct text_model *model, const struct pool *keys) {
    unsigned bits = MIN(66 - (unsigned)__builtin_clzll(pool_bytes(keys) | 63), 16);
    *model = (struct text_model){.shift = 32 - bits, .pairs = calloc((size_t)1 << bits, 2 * sizeof(uint16_t) + 1)};
    if (!model->pairs)
        return false;
    model->triples = model->pairs + ((size_t)1 << bits);
    model->known = (uint8_t *)(model->triples + ((size_t)1 << bits));
    float total = (float)count_sample(model, keys), prior = PRIOR_BYTES + total;
    model->is_binary = looks_binary(model, total);
    for (int byte = 0; byte < 256; byte++) {
        float expected = model->is_binary ? 1.0F / 256 : prior_chance(byte);
        model->chances[byte] = (others(model->singles[byte]) + prior * expected) / (total + prior);
        model->alone[byte] = byte_surprise(model->chances[byte]);
    }
    return true;
}

void model_free(struct text_model *model) {
    free(model->pairs);
}

static uint8_t surprise_after(const struct text_model *model, uint32_t recent) {
    float chance = model->chances[recent & 0xFF];
    if (model->is_binary) /* so many contexts collide in the tables that each would look common */
        return byte_surprise(chance);
    chance = (others(model->pairs[slot_of(model, recent & 0xFFFF)]) + SMOOTHING * chance) /
             (others(model->singles[recent >> 8 & 0xFF]) + SMOOTHING);
    chance = (others(model->triples[slot_of(model, recent)]) + SMOOTHING * chance) /
             (others(model->pairs[slot_of(model, recent >> 8)]) + SMOOTHING);
    return byte_surprise(chance);
}

void profile_extend(struct profile *profile, struct text_model *model, size_t length) {
    const uint8_t *bytes = profile->bytes;
    size_t at = profile->length;
    uint32_t recent = (at > 1 ? bytes[at - 2] << 8 : 0) | (at ? bytes[at - 1] : 0);
    uint16_t sum = profile->sums[at] = at ? profile->sums[at] : 0;
    for (; at < length; at++) {
        recent = (recent << 8 | bytes[at]) & 0xFFFFFF;
        uint8_t *known = &model->known[slot_of(model, recent)];
        if (UNLIKELY(!*known))
            *known = surprise_after(model, recent) + 1;
        profile->sums[at + 1] = sum += *known - 1;
    }
    profile->length = at;
}
