/* A numbered pool of byte strings, with an optional index that finds repeats. */
#ifndef LIB_UTIL_POOL_H
#define LIB_UTIL_POOL_H

#include "base/buf.h"

/* Bytes that may be read past the end of any string in a pool. */
enum { POOL_SLACK = 32 };
#define POOL_ABSENT UINT32_MAX

struct pool_slot {
    uint32_t hash;
    uint32_t number; /* the string's number plus one; 0 in a free slot */
};

struct pool {
    char *bytes;
    uint32_t *ends; /* string i is [ends[i - 1], ends[i]) */
    size_t count, ends_capacity, bytes_capacity;
    struct pool_slot *slots; /* a power of two of them, at most half in use */
    size_t slot_count;
};

static inline size_t pool_bytes(const struct pool *pool) {
    return pool->count ? pool->ends[pool->count - 1] : 0;
}

static inline struct slice pool_get(const struct pool *pool, size_t number) {
    uint32_t start = number ? pool->ends[number - 1] : 0;
    return (struct slice){pool->bytes + start, pool->ends[number] - start};
}

/* After this succeeds, the next pool_append of up to `length` bytes cannot fail. */
bool pool_reserve(struct pool *pool, size_t length);
void pool_append(struct pool *pool, struct slice string);

/* What the index knows a string by. Strings are equal if their bytes and their tags are. */
struct pool_key {
    struct slice string;
    uint32_t tag, hash;
};

uint32_t pool_hash(struct slice string, uint32_t tag);

static inline struct pool_key pool_key(struct slice string, uint32_t tag) {
    return (struct pool_key){string, tag, pool_hash(string, tag)};
}

/* `tags` holds one for each string, or is NULL for all zero. */
uint32_t pool_find(const struct pool *pool, const struct pool_key *key, const uint32_t *tags);
/* Appends a string that pool_find did not find, and indexes it. On failure the pool holds what it did. */
bool pool_insert(struct pool *pool, const struct pool_key *key);
/* Fills an empty pool with another's strings, and indexes them. On failure pool_free takes what is left. */
bool pool_copy(struct pool *pool, const struct pool *from, const uint32_t *tags);

/* Empties the pool, keeping its memory. */
void pool_clear(struct pool *pool);
/* Frees the index and the spare capacity: no more finds or inserts. */
void pool_seal(struct pool *pool);
size_t pool_memory(const struct pool *pool);
void pool_free(struct pool *pool);

#endif
