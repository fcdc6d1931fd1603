/* Finds where a cluster ends: a character, with the marks and Hangul letters that join it. */
#ifndef LIB_TEXT_CLUSTER_H
#define LIB_TEXT_CLUSTER_H

#include "lib/text/normalizer.h"

struct cluster_reading {
    uint32_t characters[MAX_CLUSTER]; /* without those that are passed over */
    size_t count;
    size_t length;                /* in bytes, to the end of the last of them */
    const struct char_rule *rule; /* of the first */
    bool unchanged;               /* it is certain that the steps leave it as it is */
};

enum cluster_result { CLUSTER_WHOLE, CLUSTER_UNFINISHED, CLUSTER_NO_MEMORY };

/* A line break or another control character takes no marks, so a stream need not hold it back. */
static inline bool takes_marks(uint32_t c) {
    return c >= ' ';
}

/* The text starts with a valid character. `more` says that it may go on beyond `length`. */
enum cluster_result read_cluster(const struct normalizer *n, const uint8_t *text, size_t length, bool more,
                                 struct cluster_reading *cluster);

#endif
