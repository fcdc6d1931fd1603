/* All that the transform needs to know of one set: the shared table for its case and steps, and its own map over that.
 */
#ifndef LIB_TEXT_NORMALIZER_H
#define LIB_TEXT_NORMALIZER_H

#include "lib/simd/kernels.h"
#include "lib/text/char_table.h"

struct normalizer {
    struct steps steps;
    struct char_table *table;
    struct char_rule *mapped; /* for each entry of the map */
    struct buf mapped_bytes;
    uint8_t look_map[512]; /* as the table's, with the map's characters */

    uint8_t ascii[128];              /* for kernels.translate */
    bool ascii_looks[128];           /* those that it cannot do, and that must be looked up */
    bool translates, looks_at_ascii; /* `ascii` changes something; `ascii_looks` has something */
};

/* The map must outlast it. NULL if memory runs out. */
struct normalizer *normalizer_new(acm_case casing, unsigned names, const struct mapping *map, size_t map_count);
void normalizer_free(struct normalizer *normalizer);
/* Without the shared table. */
size_t normalizer_memory(const struct normalizer *normalizer);

/* Text is taken a cluster at a time, and not only a character at a time. */
static inline bool normalizer_has_clusters(const struct normalizer *n) {
    return n->steps.names != 0;
}

/* NULL if memory runs out. */
static inline const struct char_rule *normalizer_rule(const struct normalizer *n, uint32_t c) {
    const struct mapping *mapping = UNLIKELY(n->steps.map_count) ? steps_mapping(&n->steps, c) : NULL;
    return mapping ? &n->mapped[mapping - n->steps.map] : char_table_rule(n->table, c);
}

#endif
