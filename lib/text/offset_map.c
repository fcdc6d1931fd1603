#include "lib/text/offset_map.h"

enum { NEAR = 4 }; /* entries that are tried in turn before a binary search */

const struct origin *offset_map_find(struct offset_map *map, search_offset at) {
    const struct origin *items = map->origins.items;
    size_t low = map->origins.first, high = map->origins.end, guess = map->recent;
    if (low == high || at < items[low].at)
        return NULL;
    for (int tries = 0; high - low > 1; tries++) {
        size_t middle = tries < NEAR && guess > low && guess < high ? guess : low + (high - low) / 2;
        bool later = items[middle].at <= at;
        low = later ? middle : low;
        high = later ? high : middle;
        guess = later ? middle + 1 : middle - 1;
    }
    map->recent = low;
    return &items[low];
}

search_offset origin_end(const struct offset_map *map, const struct origin *origin) {
    return origin + 1 < map->origins.items + map->origins.end ? origin[1].at : map->end;
}

/* The index of the nth set bit, from 0: first its byte, by the running counts of all eight at once. */
static unsigned nth_bit(uint64_t bits, unsigned nth) {
    const uint64_t ones = 0x0101010101010101;
    uint64_t counts = bits - (bits >> 1 & 0x55 * ones);
    counts = (counts & 0x33 * ones) + (counts >> 2 & 0x33 * ones);
    counts = ((counts + (counts >> 4)) & 0x0F * ones) * ones;
    unsigned shift = (unsigned)__builtin_ctzll(((counts | 0x80 * ones) - (nth + 1) * ones) & 0x80 * ones) & 56;
    bits >>= shift;
    for (nth -= counts << 8 >> shift & 0xFF; nth; nth--)
        bits &= bits - 1;
    return shift + (unsigned)__builtin_ctzll(bits);
}

input_offset origin_byte(const struct origin *origin, search_offset at) {
    if (origin->kind == ORIGIN_LEVEL)
        return origin->from + (at - origin->at);
    return origin->from + (origin->kind == ORIGIN_SQUEEZED ? nth_bit(origin->kept, (unsigned)(at - origin->at)) : 0);
}

search_offset offset_map_reverse(const struct offset_map *map, input_offset from) {
    const struct origin *items = map->origins.items;
    size_t low = map->origins.first, high = map->origins.end;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (items[middle].from < from)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == map->origins.first)
        return low < map->origins.end ? items[low].at : map->end;
    const struct origin *origin = &items[low - 1];
    uint64_t into = from - origin->from, length = origin_end(map, origin) - origin->at;
    if (origin->kind == ORIGIN_SQUEEZED && into < 64)
        into = (uint64_t)__builtin_popcountll(origin->kept & (((uint64_t)1 << into) - 1));
    return origin->at + (origin->kind == ORIGIN_ATOMIC ? length : MIN(into, length));
}

void offset_map_forget(struct offset_map *map, input_offset before) {
    while (QUEUE_LENGTH(map->origins) > 1 && map->origins.items[map->origins.first + 1].from <= before)
        map->origins.first++;
}
