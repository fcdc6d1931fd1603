#include "lib/text/offset_map.h"

enum { NEAR = 8 }; /* entries around the last one found that are counted, with no branch, before a binary search */

const struct origin *offset_map_find(struct offset_map *map, search_offset at) {
    const struct origin *items = map->origins.items;
    size_t low = map->origins.first, high = map->origins.end, near = map->recent - 1;
    if (low == high || at < items[low].at)
        return NULL;
    if (near >= low && near < high && near + NEAR < high && items[near].at <= at && at < items[near + NEAR].at) {
        low = near;
        for (size_t i = 1; i < NEAR; i++)
            low += items[near + i].at <= at;
    } else {
        for (size_t length = high - low; length > 1; length -= length / 2)
            low += items[low + length / 2].at <= at ? length / 2 : 0;
    }
    map->recent = low;
    return &items[low];
}

search_offset origin_end(const struct offset_map *map, const struct origin *origin) {
    return origin + 1 < map->origins.items + map->origins.end ? origin[1].at : map->end;
}

#define ONES 0x0101010101010101U

/* The first byte of `counts` that exceeds `nth`, as a shift. */
static unsigned first_above(uint64_t counts, unsigned nth) {
    return (unsigned)__builtin_ctzll(((counts | 0x80 * ONES) - (nth + 1) * ONES) & 0x80 * ONES) & 56;
}

/* The index of the nth set bit, from 0: first its byte, by the running counts of all eight at once, and then in the
 * same way its place in that. */
static unsigned nth_bit(uint64_t bits, unsigned nth) {
    uint64_t counts = bits - (bits >> 1 & 0x55 * ONES);
    counts = (counts & 0x33 * ONES) + (counts >> 2 & 0x33 * ONES);
    counts = ((counts + (counts >> 4)) & 0x0F * ONES) * ONES;
    unsigned shift = first_above(counts, nth);
    uint64_t spread = ((((bits >> shift & 0xFF) * ONES & 0x8040201008040201U) + 0x7F * ONES) >> 7 & ONES) * ONES;
    return shift + first_above(spread, nth - (counts << 8 >> shift & 0xFF)) / 8;
}

input_offset origin_byte(const struct origin *origin, search_offset at) {
    uint64_t into = at - origin->at;
    if (origin->kind == ORIGIN_SQUEEZED)
        return origin->from + nth_bit(origin->kept, (unsigned)into);
    return origin->from + (origin->kind == ORIGIN_LEVEL ? into : 0);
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
