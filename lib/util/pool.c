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

uint32_t pool_hash(struct slice string, uint32_t tag) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, choose_seed);
    return (uint32_t)XXH3_64bits_withSeed(string.length ? string.data : "", string.length, seed + tag);
}

/* Builds and scans read the bytes at random, so a large pool moves to huge pages. What is not used yet costs nothing.
 */
static bool grow_bytes(struct pool *pool, size_t need) {
    if (need < HUGE_PAGE)
        return ARRAY_RESERVE(pool->bytes, pool->bytes_capacity, need);
    size_t capacity = MAX(need + HUGE_PAGE, 2 * pool->bytes_capacity);
    char *bytes = pages_alloc(capacity);
    if (!bytes)
        return false;
    if (pool->count)
        memcpy(bytes, pool->bytes, pool_bytes(pool) + POOL_SLACK);
    free(pool->bytes);
    pool->bytes = bytes;
    pool->bytes_capacity = capacity;
    return true;
}

bool pool_reserve(struct pool *pool, size_t length) {
    size_t need = pool_bytes(pool) + length + POOL_SLACK;
    return ARRAY_RESERVE(pool->ends, pool->ends_capacity, pool->count + 1) &&
           (LIKELY(need <= pool->bytes_capacity) || grow_bytes(pool, need));
}

void pool_append(struct pool *pool, struct slice string) {
    size_t used = pool_bytes(pool);
    if (string.length)
        memcpy(pool->bytes + used, string.data, string.length);
    memset(pool->bytes + used + string.length, 0, POOL_SLACK);
    pool->ends[pool->count++] = (uint32_t)(used + string.length);
}

uint32_t pool_find(const struct pool *pool, const struct pool_key *key, const uint32_t *tags) {
    if (!pool->slot_count)
        return POOL_ABSENT;
    size_t mask = pool->slot_count - 1;
    for (size_t at = key->hash & mask; pool->slots[at].number; at = (at + 1) & mask) {
        uint32_t number = pool->slots[at].number - 1;
        if (pool->slots[at].hash == key->hash && (tags ? tags[number] : 0) == key->tag &&
            slice_equal(pool_get(pool, number), key->string))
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

bool pool_insert(struct pool *pool, const struct pool_key *key) {
    if (!pool_reserve(pool, key->string.length) || (pool->count >= pool->slot_count / 2 && !grow_index(pool)))
        return false;
    pool_append(pool, key->string);
    put_slot(pool->slots, pool->slot_count, (struct pool_slot){key->hash, (uint32_t)pool->count});
    return true;
}

/* Hashes a batch of strings before it puts any in, so that the cache misses on their slots overlap. */
static void index_all(struct pool *pool, const uint32_t *tags) {
    enum { BATCH = 64 };
    for (size_t first = 0; first < pool->count; first += BATCH) {
        uint32_t hashes[BATCH];
        size_t count = MIN(pool->count - first, BATCH);
        for (size_t i = 0; i < count; i++) {
            hashes[i] = pool_hash(pool_get(pool, first + i), tags ? tags[first + i] : 0);
            __builtin_prefetch(&pool->slots[hashes[i] & (pool->slot_count - 1)]);
        }
        for (size_t i = 0; i < count; i++)
            put_slot(pool->slots, pool->slot_count, (struct pool_slot){hashes[i], (uint32_t)(first + i + 1)});
    }
}

bool pool_copy(struct pool *pool, const struct pool *from, const uint32_t *tags) {
    if (!from->count)
        return true;
    size_t size = pool_bytes(from) + POOL_SLACK, slot_count = 16;
    while (slot_count / 2 <= from->count)
        slot_count *= 2;
    if (!grow_bytes(pool, size) || !(pool->ends = pages_alloc((from->count + 1) * sizeof *pool->ends)) ||
        !(pool->slots = pages_zeroed(slot_count * sizeof *pool->slots)))
        return false;
    memcpy(pool->bytes, from->bytes, size);
    memcpy(pool->ends, from->ends, from->count * sizeof *pool->ends);
    pool->count = from->count;
    pool->ends_capacity = from->count + 1;
    pool->slot_count = slot_count;
    index_all(pool, tags);
    return true;
}

void pool_clear(struct pool *pool) {
    /* A large index would cost its size at every later clearing. */
    if (pool->slot_count > 256) {
        free(pool->slots);
        pool->slots = NULL;
        pool->slot_count = 0;
    }
    if (pool->slots)
        memset(pool->slots, 0, pool->slot_count * sizeof *pool->slots);
    pool->count = 0;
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
