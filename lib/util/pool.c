#include "lib/util/pool.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>
#define XXH_INLINE_ALL /* most patterns are short, and a call would cost as much as their hash */
#include <xxhash.h>

#include "base/clock.h"
#include "lib/util/pages.h"

/* Secret, so that nobody can send patterns that all collide. It changes no result, only the index's layout. */
static uint64_t seed;

static void choose_seed(void) {
    if (getrandom(&seed, sizeof seed, GRND_NONBLOCK) != sizeof seed)
        seed = clock_now() ^ (uintptr_t)&seed;
}

static uint32_t hash_of(struct slice string, uint32_t tag) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, choose_seed);
    return (uint32_t)XXH3_64bits_withSeed(string.length ? string.data : "", string.length, seed + tag);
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
    for (size_t at = hash & mask; pool->slots[at].number; at = (at + 1) & mask) {
        uint32_t number = pool->slots[at].number - 1;
        if (pool->slots[at].hash == hash && (tags ? tags[number] : 0) == tag &&
            slice_equal(pool_get(pool, number), string))
            return number;
    }
    return POOL_ABSENT;
}

static void put_slot(struct pool_slot *slots, size_t count, struct pool_slot slot) {
    size_t at = slot.hash & (count - 1);
    while (slots[at].number)
        at = (at + 1) & (count - 1);
    slots[at] = slot;
}

static bool grow_index(struct pool *pool) {
    size_t count = pool->slot_count ? pool->slot_count * (pool->slot_count < 65536 ? 4 : 2) : 16;
    struct pool_slot *slots = pages_zeroed(count * sizeof *slots);
    if (!slots)
        return false;
    for (size_t i = 0; i < pool->slot_count; i++)
        if (pool->slots[i].number)
            put_slot(slots, count, pool->slots[i]);
    free(pool->slots);
    pool->slots = slots;
    pool->slot_count = count;
    return true;
}

bool pool_insert(struct pool *pool, struct slice string, uint32_t tag) {
    if (!pool_reserve(pool, string.length) || (pool->count >= pool->slot_count / 2 && !grow_index(pool)))
        return false;
    pool_append(pool, string);
    put_slot(pool->slots, pool->slot_count, (struct pool_slot){hash_of(string, tag), (uint32_t)pool->count});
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
