#include "lib/text/normalizer.h"

#include <stdlib.h>

static bool add_map(struct normalizer *n) {
    if (!(n->mapped = calloc(n->steps.map_count, sizeof *n->mapped)))
        return false;
    for (size_t i = 0; i < n->steps.map_count; i++) {
        uint8_t bytes[MAX_CLUSTER_BYTES];
        if (!char_rule_make(&n->mapped[i], &n->steps, n->steps.map[i].from, bytes))
            return false;
        n->mapped[i].flags |= RULE_INTERACTS;
        buf_add(&n->mapped_bytes, bytes, n->mapped[i].length);
        if (n->steps.map[i].from >= 0x80)
            look_map_add(n->look_map, n->steps.map[i].from);
    }
    buf_add(&n->mapped_bytes, "\0\0\0", 4);
    for (size_t i = 0, at = 0; i < n->steps.map_count && !n->mapped_bytes.failed; at += n->mapped[i++].length)
        n->mapped[i].bytes = (const uint8_t *)n->mapped_bytes.data + at;
    return !n->mapped_bytes.failed;
}

static void add_ascii(struct normalizer *n) {
    for (uint32_t c = 0; c < 0x80; c++) {
        const struct char_rule *rule = normalizer_rule(n, c);
        n->ascii_looks[c] = rule->flags & (RULE_ATOMIC | RULE_MAY_JOIN);
        n->ascii[c] = n->ascii_looks[c] || !(rule->flags & RULE_CHANGES) ? c
                      : rule->length                                     ? rule->bytes[0]
                                                                         : DROPPED_BYTE;
        n->looks_at_ascii |= n->ascii_looks[c];
        n->translates |= n->ascii[c] != c;
    }
}

struct normalizer *normalizer_new(acm_case casing, unsigned names, const struct mapping *map, size_t map_count) {
    struct normalizer *n = calloc(1, sizeof *n);
    if (!n || !(n->table = char_table_acquire(casing, names || map_count ? names | ACM_STEP_CANONICAL : 0))) {
        free(n);
        return NULL;
    }
    n->steps = n->table->steps;
    n->steps.map = map;
    n->steps.map_count = map_count;
    memcpy(n->look_map, n->table->look_map, sizeof n->look_map);
    if (map_count && !add_map(n)) {
        normalizer_free(n);
        return NULL;
    }
    add_ascii(n);
    return n;
}

void normalizer_free(struct normalizer *n) {
    if (!n)
        return;
    char_table_release(n->table);
    free(n->mapped);
    buf_free(&n->mapped_bytes);
    free(n);
}

size_t normalizer_memory(const struct normalizer *n) {
    return n ? sizeof *n + n->steps.map_count * sizeof *n->mapped + n->mapped_bytes.capacity : 0;
}
