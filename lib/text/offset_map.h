/* Where each byte that the transform wrote came from. Dropped text has no entry, so an offset between two bytes has two
 * answers: where the byte after it starts, and where the byte before it ends. */
#ifndef LIB_TEXT_OFFSET_MAP_H
#define LIB_TEXT_OFFSET_MAP_H

#include <assert.h>

#include "lib/text/offsets.h"
#include "lib/util/queue.h"

enum origin_kind {
    ORIGIN_LEVEL,    /* byte for byte */
    ORIGIN_SQUEEZED, /* from the bytes in `kept`; a character that became shorter kept its first ones */
    ORIGIN_ATOMIC,   /* all of it from all of a cluster, which no match may split */
};

/* The output from `at` up to the next entry's. */
struct origin {
    search_offset at;
    input_offset from;
    uint64_t kept; /* a bit for each of 64 bytes of input; or for ORIGIN_ATOMIC, their number */
    enum origin_kind kind;
};

struct offset_map {
    QUEUE(struct origin) origins;
    search_offset end; /* of the output so far */
    size_t recent;     /* the entry last found, near which the next is likely to be */
};

/* After QUEUE_RESERVE. `length` is 1 or more. */
static inline void offset_map_add(struct offset_map *map, enum origin_kind kind, input_offset from, uint64_t kept,
                                  size_t length) {
    assert(map->origins.items);
    const struct origin *last = QUEUE_LENGTH(map->origins) ? &map->origins.items[map->origins.end - 1] : NULL;
    if (!last || kind != ORIGIN_LEVEL || last->kind != ORIGIN_LEVEL || last->from + (map->end - last->at) != from)
        map->origins.items[map->origins.end++] = (struct origin){map->end, from, kept, kind};
    map->end += length;
}

/* The entry of the byte at `at`, which is before `end`. NULL if that is forgotten. */
const struct origin *offset_map_find(struct offset_map *map, search_offset at);
search_offset origin_end(const struct offset_map *map, const struct origin *origin);
/* The input byte that became the one at `at`; for ORIGIN_ATOMIC, the first of them. */
input_offset origin_byte(const struct origin *origin, search_offset at);
/* The first output that came from `from` or later. */
search_offset offset_map_reverse(const struct offset_map *map, input_offset from);
/* Nothing from before this will be asked about. */
void offset_map_forget(struct offset_map *map, input_offset before);

#endif
