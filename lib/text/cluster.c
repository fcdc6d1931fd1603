#include "lib/text/cluster.h"

#include "base/utf8.h"

/* `before` has the RULE_TAKES_ flags of the cluster so far. */
static bool joins(unsigned before, unsigned flags) {
    return (flags & RULE_MARK) || ((flags & RULE_VOWEL) && (before & RULE_TAKES_VOWEL)) ||
           ((flags & RULE_TRAILING) && (before & RULE_TAKES_TRAILING));
}

/* `unchanged` follows Unicode's quick check for the composed form. A cluster that starts with a mark, or that is cut
 * off by the limit, never counts as unchanged: it needs an entry of its own in the offset map, to let a match end
 * there. */
enum cluster_result read_cluster(const struct normalizer *n, const uint8_t *text, size_t length, bool more,
                                 struct cluster_reading *cluster) {
    const unsigned may_change = RULE_CHANGES | RULE_INTERACTS;
    size_t at = cluster->length = (size_t)utf8_decode(text, length, &cluster->characters[0]);
    const struct char_rule *rule = cluster->rule = normalizer_rule(n, cluster->characters[0]);
    if (!rule)
        return CLUSTER_NO_MEMORY;
    unsigned takes = rule->flags, last_class = 0;
    cluster->count = 1;
    cluster->unchanged = !(rule->flags & (may_change | RULE_MARK));
    if (!normalizer_has_clusters(n) || !takes_marks(cluster->characters[0]))
        return CLUSTER_WHOLE;
    for (size_t seen = 1; seen < MAX_CLUSTER; seen++) {
        uint32_t c = 0;
        int size = at < length ? utf8_decode(text + at, length - at, &c) : UTF8_UNFINISHED;
        if (size <= 0)
            return size == UTF8_UNFINISHED && more ? CLUSTER_UNFINISHED : CLUSTER_WHOLE;
        if (!(rule = normalizer_rule(n, c)))
            return CLUSTER_NO_MEMORY;
        at += (size_t)size;
        if (rule->flags & RULE_PASSED_OVER)
            continue;
        if (!joins(takes, rule->flags))
            return CLUSTER_WHOLE;
        cluster->unchanged &= !(rule->flags & may_change) && at == cluster->length + (size_t)size &&
                              (!rule->combining_class || rule->combining_class >= last_class);
        cluster->characters[cluster->count++] = c;
        cluster->length = at;
        last_class = rule->combining_class;
        takes = rule->flags & RULE_VOWEL ? RULE_TAKES_TRAILING : 0;
    }
    cluster->unchanged &= cluster->count == 1;
    return CLUSTER_WHOLE;
}
