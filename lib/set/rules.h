/* A list's options for comparing text: its steps, its map and the characters of its words. */
#ifndef LIB_SET_RULES_H
#define LIB_SET_RULES_H

#include "base/buf.h"
#include "lib/acmatch.h"
#include "lib/text/normalizer.h"

struct rules {
    acm_case casing;
    unsigned steps;
    struct mapping *map; /* by `from` */
    size_t map_count, map_capacity;
    uint64_t ascii_word_chars[2]; /* a bit for each */
    uint32_t *other_word_chars;   /* in order */
    size_t other_word_char_count;
    struct normalizer *normalizer; /* NULL until rules_prepare, and after it if the text needs none */
};

struct rules rules_of(acm_case casing);
/* False if memory runs out. Call rules_free either way. */
bool rules_copy(struct rules *rules, const struct rules *from);
void rules_free(struct rules *rules);
size_t rules_memory(const struct rules *rules);

/* As the acm_list_ functions of these names. */
acm_status rules_normalize(struct rules *rules, unsigned steps);
acm_status rules_map(struct rules *rules, struct slice character, struct slice to);
acm_status rules_word_chars(struct rules *rules, struct slice characters);
acm_status rules_check(struct rules *rules, struct slice pattern, unsigned *doubts);

/* Makes the normalizer, if it is needed and not there. False if memory runs out. */
bool rules_prepare(struct rules *rules);

static inline bool rules_normalise(const struct rules *rules) {
    return rules->steps || rules->map_count;
}

static inline bool rules_need_utf8(const struct rules *rules) {
    return rules->casing == ACM_CASE_UNICODE || rules_normalise(rules);
}

bool rules_have_other_word_char(const struct rules *rules, uint32_t c);

static inline bool rules_have_word_char(const struct rules *rules, uint32_t c) {
    return c < 0x80 ? rules->ascii_word_chars[c / 64] >> c % 64 & 1
                    : rules->other_word_char_count && rules_have_other_word_char(rules, c);
}

#endif
