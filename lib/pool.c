#include "lib/pool.h"

#include <stdlib.h>

#include "lib/pages.h"

static uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15;
    return hash ^ hash >> 29;
}

static uint32_t hash_of(struct slice string, uint32_t tag) {
    uint64_t hash = mix(0, (uint64_t)tag << 32 | string.length), last = 0;
    size_t at = 0;
    for (; at + 8 <= string.length; at += 8)
        hash = mix(hash, load64(string.data + at));
    if (string.length >= 4)
        last = load32(string.data + MIN(at, string.length - 4)) | (uint64_t)load32(string.data + string.length - 4)
                                                                      << 32;
    else if (string.length)
        last = (uint8_t)string.data[0] | (uint64_t)(uint8_t)string.data[string.length / 2] << 8 |
               (uint64_t)(uint8_t)string.data[string.length - 1] << 16;
    return (uint32_t)(mix(mix(hash, last), 0) >> 32);
}

bool pool_reserve(struct pool *pool, size_t length) {
    return ARRAY_RESERVE(pool->ends, pool->ends_capacity, pool->count + 1) &&
           ARRAY_RESERVE(pool->bytes, pool->bytes_capacity, pool_bytes(pool) + length + POOL_SLACK);
}

void pool_append(struct pool *pool, struct slice string) {
    size_t used = pool_bytes(pool);
    if (string.length)
        memcpy(pool->bytes + used, string.data, string.length);
    memset(pool->bytes + used + string.length, 0, POOL_SLACK);
    pool->ends[pool->count++] = (uint32_t)(used + string.length);
}

uint32_t pool_find(const struct pool *pool, struct slice string, const uint32_t *tags, uint32_t tag) {
    if (!pool->slot_count)
        return POOL_ABSENT;
    uint32_t hash = hash_of(string, tag);
    size_t mask = pool->slot_count - 1;
    for (size_t at = hash & mask; pool->slots[at].ref; at = (at + 1) & mask) {
        uint32_t number = pool->slots[at].ref - 1;
        if (pool->slots[at].hash == hash && (tags ? tags[number] : 0) == tag &&
            slice_equal(pool_get(pool, number), string))
            return number;
    }
    return POOL_ABSENT;
}

static void place(struct pool_slot *slots, size_t count, struct pool_slot slot) {
    size_t at = slot.hash & (count - 1);
    while (slots[at].ref)
        at = (at + 1) & (count - 1);
    slots[at] = slot;
}

static bool grow_index(struct pool *pool) {
    size_t count = pool->slot_count ? pool->slot_count * (pool->slot_count < 65536 ? 4 : 2) : 16;
    struct pool_slot *slots = pages_zeroed(count * sizeof *slots);
    if (!slots)
        return false;
    for (size_t i = 0; i < pool->slot_count; i++)
        if (pool->slots[i].ref)
            place(slots, count, pool->slots[i]);
    free(pool->slots);
    pool->slots = slots;
    pool->slot_count = count;
    return true;
}

bool pool_insert(struct pool *pool, struct slice string, uint32_t tag) {
    if (!pool_reserve(pool, string.length) || (pool->count >= pool->slot_count / 2 && !grow_index(pool)))
        return false;
    pool_append(pool, string);
    place(pool->slots, pool->slot_count, (struct pool_slot){hash_of(string, tag), (uint32_t)pool->count});
    return true;
}

void pool_seal(struct pool *pool) {
    free(pool->slots);
    pool->slots = NULL;
    pool->slot_count = 0;
    if (!pool->count)
        return;
    size_t size = pool_bytes(pool) + POOL_SLACK;
    char *bytes = realloc(pool->bytes, size);
    if (bytes) {
        pool->bytes = bytes;
        pool->bytes_capacity = size;
    }
    uint32_t *ends = realloc(pool->ends, pool->count * sizeof *ends);
    if (ends) {
        pool->ends = ends;
        pool->ends_capacity = pool->count;
    }
}

size_t pool_memory(const struct pool *pool) {
    return pool->bytes_capacity + pool->ends_capacity * sizeof *pool->ends + pool->slot_count * sizeof *pool->slots;
}

void pool_free(struct pool *pool) {
    free(pool->bytes);
    free(pool->ends);
    free(pool->slots);
    *pool = (struct pool){0};
}
