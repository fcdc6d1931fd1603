/* What case folding and the normalising steps make of one cluster: a character with its marks. This is their whole
 * definition, in calls to ICU. It is slow, so char_table.h keeps what it gives for characters that stand alone. */
#ifndef LIB_TEXT_STEPS_H
#define LIB_TEXT_STEPS_H

#include "base/buf.h"
#include "lib/acmatch.h"
#include "lib/text/lookalikes.h"

enum {
    MAX_CLUSTER = 129,        /* characters, the first included */
    MAX_MAPPED_BYTES = 64,    /* of the string that a map gives for a character */
    MAX_CLUSTER_UNITS = 1024, /* of UTF-16, at any step; a cluster that would outgrow it is left as it is */
    MAX_CLUSTER_BYTES = 3 * MAX_CLUSTER_UNITS,
};

struct mapping {
    uint32_t from;
    uint8_t length;
    char to[MAX_MAPPED_BYTES];
};

struct steps {
    acm_case casing;
    unsigned names; /* acm_step bits, with ACM_STEP_CANONICAL among them if there are any */
    /* By code, for characters as they are once folded and decomposed. */
    const struct lookalike *lookalikes;
    size_t lookalike_count;
    const struct mapping *map; /* by `from` */
    size_t map_count;
};

/* NULL if the map does not have the character. */
const struct mapping *steps_mapping(const struct steps *steps, uint32_t c);

/* Writes UTF-8, in composed form if there are any steps, and returns its length. SIZE_MAX if ICU has no memory. */
size_t steps_apply(const struct steps *steps, const uint32_t *cluster, size_t count, uint8_t out[MAX_CLUSTER_BYTES]);

/* The character counts for nothing at all, so that a mark after it belongs to the character before it. */
bool steps_pass_over(const struct steps *steps, uint32_t c);
/* `accents` may drop this mark. */
bool is_accent(uint32_t c);

/* Works out `lookalikes` for these steps, in memory that the caller frees. False if memory runs out. */
bool steps_add_lookalikes(struct steps *steps);

#endif
