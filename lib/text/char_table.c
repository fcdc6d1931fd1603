#include "lib/text/char_table.h"

#include <pthread.h>
#include <stdlib.h>
#include <unicode/uchar.h>

#include "base/utf8.h"
#include "lib/simd/kernels.h"
#include "lib/text/unicode.h"

enum {
    CASED_PLANES_END = 0x20000,
    IDLE_TABLES = 8, /* kept for the next set that wants one */
};

/* ---- Rules ---- */

static unsigned hangul_flags(uint32_t first, uint32_t last) {
    int starts = u_getIntPropertyValue((UChar32)first, UCHAR_HANGUL_SYLLABLE_TYPE);
    int ends = u_getIntPropertyValue((UChar32)last, UCHAR_HANGUL_SYLLABLE_TYPE);
    return (starts == U_HST_VOWEL_JAMO ? RULE_VOWEL | RULE_INTERACTS : 0) |
           (starts == U_HST_TRAILING_JAMO ? RULE_TRAILING | RULE_INTERACTS : 0) |
           (ends == U_HST_LEADING_JAMO ? RULE_TAKES_VOWEL : 0) | (ends == U_HST_LV_SYLLABLE ? RULE_TAKES_TRAILING : 0);
}

/* `first` and `last` are of what the character becomes; 0 if that is nothing. */
static unsigned cluster_flags(const struct steps *steps, uint32_t c, uint32_t first, uint32_t last) {
    int composed = u_getIntPropertyValue((UChar32)c, UCHAR_NFC_QUICK_CHECK); /* 0 no, 1 yes, 2 maybe */
    bool interacts = composed != 1 || ((steps->names & ACM_STEP_ACCENTS) && is_accent(c)) ||
                     ((steps->names & ACM_STEP_SPACES) && c == ' ');
    if (steps_pass_over(steps, c))
        return RULE_PASSED_OVER;
    return (unicode_is_mark(c) || unicode_is_mark(first) ? RULE_MARK : 0) | (interacts ? RULE_INTERACTS : 0) |
           (composed ? 0 : RULE_UNCOMPOSED) | hangul_flags(first, last);
}

bool char_rule_make(struct char_rule *rule, const struct steps *steps, uint32_t c, uint8_t out[MAX_CLUSTER_BYTES]) {
    uint8_t own[4];
    size_t size = utf8_encode(c, own), length = steps_apply(steps, &c, 1, out), count = 0;
    if (length == SIZE_MAX)
        return false;
    uint32_t first = 0, last = 0;
    for (size_t at = 0; at < length; first = count++ ? first : last)
        at += utf8_decode(out + at, length - at, &last);
    /* The engine folds A-Z itself, which spares most text a copy. */
    bool engine_folds = steps->casing != ACM_CASE_SENSITIVE && c >= 'A' && c <= 'Z' && first == c + 'a' - 'A';
    unsigned flags = count == 1 && (first == c || engine_folds) ? 0 : RULE_CHANGES;
    flags |= (count > 1 || length > size ? RULE_ATOMIC : 0) | (steps->names ? cluster_flags(steps, c, first, last) : 0);
    *rule = (struct char_rule){NULL, flags & RULE_CHANGES ? length : 0, flags,
                               steps->names ? u_getCombiningClass((UChar32)c) : 0};
    return true;
}

/* ---- Pages ---- */

/* Most pages have nothing to say, and share this one. */
static const struct char_rule blank_page[PAGE_CHARS];

static bool is_blank(uint32_t c) {
    bool unassigned = U_GET_GC_MASK((UChar32)c) & (U_GC_CN_MASK | U_GC_CO_MASK | U_GC_CS_MASK);
    return (unassigned && !unicode_is_ignorable(c)) || u_hasBinaryProperty((UChar32)c, UCHAR_UNIFIED_IDEOGRAPH);
}

/* The rules, and after them their bytes. */
static const struct char_rule *make_page(const struct steps *steps, uint32_t first) {
    struct char_rule rules[PAGE_CHARS] = {0};
    struct buf page = {0};
    unsigned flags = 0;
    buf_add(&page, rules, sizeof rules);
    for (uint32_t i = 0; i < PAGE_CHARS; flags |= rules[i++].flags) {
        uint8_t bytes[MAX_CLUSTER_BYTES];
        page.failed |= !is_blank(first + i) && !char_rule_make(&rules[i], steps, first + i, bytes);
        buf_add(&page, bytes, rules[i].length);
    }
    buf_add(&page, "\0\0\0", 4);
    if (page.failed || !flags) {
        bool failed = page.failed;
        buf_free(&page);
        return failed ? NULL : blank_page;
    }
    const uint8_t *bytes = (const uint8_t *)page.data + sizeof rules;
    for (size_t i = 0; i < PAGE_CHARS; bytes += rules[i++].length)
        rules[i].bytes = bytes;
    return memcpy(page.data, rules, sizeof rules);
}

static void free_page(const struct char_rule *page) {
    if (page != blank_page)
        free((void *)page);
}

/* Two threads may both make the page. They make the same, and one of them keeps the other's. */
const struct char_rule *char_table_fill(struct char_table *table, size_t page) {
    const struct char_rule *made = make_page(&table->steps, (uint32_t)page * PAGE_CHARS), *other = NULL;
    if (!made || atomic_compare_exchange_strong(&table->pages[page], &other, made))
        return made;
    free_page(made);
    return other;
}

/* ---- Tables ---- */

void look_map_add(uint8_t *look_map, uint32_t c) {
    uint8_t bytes[4] = {0};
    utf8_encode(c, bytes);
    unsigned bit = fold_map_bit(bytes[0], bytes[1]);
    look_map[bit / 8] |= (uint8_t)(1U << bit % 8);
}

static bool fill_eagerly(struct char_table *table) {
    for (uint32_t c = 0; c < EAGER_CHARS; c++) {
        const struct char_rule *rule = char_table_rule(table, c);
        if (!rule)
            return false;
        if (c >= 0x80 && (rule->flags & (RULE_CHANGES | RULE_MAY_JOIN | RULE_UNCOMPOSED)))
            look_map_add(table->look_map, c);
        if (c >= 0x80 && (rule->flags & (RULE_CHANGES | RULE_MAY_JOIN | RULE_ATOMIC)) == RULE_CHANGES)
            memcpy(&table->patches[c],
                   (uint8_t[]){rule->length ? rule->bytes[0] : DROPPED_BYTE,
                               rule->length > 1 ? rule->bytes[1] : DROPPED_BYTE},
                   2);
    }
    for (uint32_t c = EAGER_CHARS; table->steps.names && c < CHAR_PAGES * PAGE_CHARS; c += PAGE_CHARS)
        if (!unicode_is_inert(c))
            look_map_add(table->look_map, c);
    for (uint32_t c = EAGER_CHARS; !table->steps.names && c < CASED_PLANES_END; c++)
        if (u_foldCase((UChar32)c, U_FOLD_CASE_DEFAULT) != (UChar32)c)
            look_map_add(table->look_map, c);
    return true;
}

static void free_table(struct char_table *table) {
    for (size_t page = 0; page < CHAR_PAGES; page++)
        free_page(table->pages[page]);
    free((void *)table->steps.lookalikes);
    free(table);
}

static struct char_table *make_table(acm_case casing, unsigned names) {
    struct char_table *table = calloc(1, sizeof *table);
    if (!table)
        return NULL;
    table->steps = (struct steps){.casing = casing, .names = names};
    if ((!(names & ACM_STEP_LOOKALIKES) || steps_add_lookalikes(&table->steps)) && fill_eagerly(table))
        return table;
    free_table(table);
    return NULL;
}

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards the list, and each table's `users` */
static struct char_table *tables;                        /* the most recently acquired first */

/* Takes the table out of the list, if it is there. */
static struct char_table *unlist(acm_case casing, unsigned names) {
    for (struct char_table **link = &tables, *table; (table = *link); link = &table->next) {
        if (table->steps.casing == casing && table->steps.names == names) {
            *link = table->next;
            return table;
        }
    }
    return NULL;
}

/* A table is made without the lock, so that those who want another do not wait. Two threads may both make one, and both
 * are then kept. */
struct char_table *char_table_acquire(acm_case casing, unsigned names) {
    pthread_mutex_lock(&lock);
    struct char_table *table = unlist(casing, names);
    if (!table) {
        pthread_mutex_unlock(&lock);
        if (!(table = make_table(casing, names)))
            return NULL;
        pthread_mutex_lock(&lock);
    }
    table->users++;
    table->next = tables;
    tables = table;
    pthread_mutex_unlock(&lock);
    return table;
}

void char_table_release(struct char_table *released) {
    struct char_table *surplus = NULL;
    size_t idle = 0;
    pthread_mutex_lock(&lock);
    released->users--;
    for (struct char_table **link = &tables; *link && !surplus;) {
        if (!(*link)->users && ++idle > IDLE_TABLES) {
            surplus = *link;
            *link = surplus->next;
        } else {
            link = &(*link)->next;
        }
    }
    pthread_mutex_unlock(&lock);
    if (surplus)
        free_table(surplus);
}
