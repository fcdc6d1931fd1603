/* What the steps make of each character that stands alone, kept so that a scan need not ask ICU.
 *
 * Sets with the same case and steps share a table. Its first 2,048 characters are filled in when it is made; any other
 * page of 64 when some text first has one of them, since filling all would take a hundred times as long as most builds.
 */
#ifndef LIB_TEXT_CHAR_TABLE_H
#define LIB_TEXT_CHAR_TABLE_H

#include <stdatomic.h>

#include "lib/text/steps.h"

enum {
    RULE_CHANGES = 1 << 0,
    RULE_ATOMIC = 1 << 1,      /* it becomes several characters or a longer one, and so cannot be rewritten in place */
    RULE_MARK = 1 << 2,        /* it joins the cluster before it */
    RULE_PASSED_OVER = 1 << 3, /* it becomes nothing, and does not end a cluster */
    RULE_INTERACTS = 1 << 4,   /* a cluster that has it may change, even if none of its characters would alone */
    RULE_UNCOMPOSED = 1 << 5,  /* a map would see some other character */
    /* Hangul: a vowel joins a leading consonant, and a trailing consonant joins those two. */
    RULE_VOWEL = 1 << 6,
    RULE_TRAILING = 1 << 7,
    RULE_TAKES_VOWEL = 1 << 8,
    RULE_TAKES_TRAILING = 1 << 9,

    RULE_MAY_JOIN = RULE_MARK | RULE_PASSED_OVER | RULE_VOWEL | RULE_TRAILING,
};

struct char_rule {
    const uint8_t *bytes; /* what it becomes, if it changes; four bytes may be read */
    uint16_t length, flags;
    uint8_t combining_class;
};

enum {
    PAGE_CHARS = 64,
    CHAR_PAGES = 0x110000 / PAGE_CHARS,
    EAGER_CHARS = 0x800, /* those of one or two bytes */
};

struct char_table {
    struct steps steps; /* with no map */
    /* For kernels.find_folds: the first two bytes of every character outside ASCII that a scan must look up. */
    uint8_t look_map[512];
    /* For each character of two bytes: the two that take its place, padded with DROPPED_BYTE; 0 if it needs its rule.
     */
    uint16_t patches[EAGER_CHARS];
    size_t users;
    struct char_table *next;
    const struct char_rule *_Atomic pages[CHAR_PAGES];
};

/* NULL if memory runs out. */
struct char_table *char_table_acquire(acm_case casing, unsigned names);
void char_table_release(struct char_table *table);

/* Fills in all of a rule but `bytes`, and writes those to `out`. False if memory runs out. */
bool char_rule_make(struct char_rule *rule, const struct steps *steps, uint32_t c, uint8_t out[MAX_CLUSTER_BYTES]);
void look_map_add(uint8_t *look_map, uint32_t c);

const struct char_rule *char_table_fill(struct char_table *table, size_t page);

/* NULL if memory runs out. */
static inline const struct char_rule *char_table_rule(struct char_table *table, uint32_t c) {
    const struct char_rule *page = atomic_load_explicit(&table->pages[c / PAGE_CHARS], memory_order_acquire);
    if (UNLIKELY(!page) && !(page = char_table_fill(table, c / PAGE_CHARS)))
        return NULL;
    return &page[c % PAGE_CHARS];
}

#endif
