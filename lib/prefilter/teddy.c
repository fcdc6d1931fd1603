/* The tables of the stage for a few keys. */
#include <stdlib.h>

#include "lib/prefilter/prefilter.h"

/* Keys of one length with a common beginning share a bucket at little cost, so they sort together. */
static int compare_keys(const void *left, const void *right) {
    const struct slice *a = left, *b = right;
    return a->length != b->length ? (a->length > b->length) - (a->length < b->length)
                                  : memcmp(a->data, b->data, a->length);
}

static void accept_key(struct teddy *teddy, struct slice key, size_t bucket, bool fold_ascii) {
    for (size_t i = 0; i < key.length; i++) {
        uint8_t byte = (uint8_t)key.data[i];
        teddy->exact[byte] |= (uint64_t)1 << (8 * i + bucket);
        if (fold_ascii && byte >= 'a' && byte <= 'z')
            teddy->exact[byte - 'a' + 'A'] |= (uint64_t)1 << (8 * i + bucket);
    }
    uint64_t past_end = (uint64_t)0x0101010101010101 << bucket & ~low_bytes(key.length);
    for (int byte = 0; past_end && byte < 256; byte++)
        teddy->exact[byte] |= past_end;
}

static void derive_vector_tables(struct teddy *teddy) {
    for (unsigned i = 0; i < TEDDY_WIDTH; i++) {
        for (unsigned byte = 0; byte < 256; byte++) {
            uint8_t buckets = (uint8_t)(teddy->exact[byte] >> 8 * i);
            teddy->six[i][byte & 63] |= buckets;
            teddy->low[i][byte & 15] |= buckets;
            teddy->high[i][byte >> 4] |= buckets;
        }
    }
}

bool teddy_fill(struct teddy *teddy, const struct stage_plan *plan, const struct pool *keys, bool fold_ascii) {
    struct slice *sorted = malloc(plan->keys * sizeof *sorted);
    if (!sorted)
        return false;
    size_t count = 0;
    for (size_t i = 0; i < keys->count; i++) {
        struct slice key = pool_get(keys, i);
        if (stage_takes(plan, key.length))
            sorted[count++] = (struct slice){key.data, MIN(key.length, TEDDY_WIDTH)};
    }
    qsort(sorted, count, sizeof *sorted, compare_keys);
    *teddy = (struct teddy){.width = plan->width};
    for (size_t i = 0; i < count; i++)
        accept_key(teddy, sorted[i], i * TEDDY_BUCKETS / count, fold_ascii);
    derive_vector_tables(teddy);
    free(sorted);
    return true;
}
