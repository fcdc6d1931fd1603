/* The mode stage: chooses among matches that overlap. Matches are offered to it in the order of their ends. */
#ifndef LIB_SCAN_MODES_H
#define LIB_SCAN_MODES_H

#include "lib/scan/source.h"
#include "lib/util/queue.h"

struct picker {
    /* What the leftmost modes would give if no more matches came: in order, and with no overlaps. */
    QUEUE(struct formed_match) picks;
    input_offset resume; /* the end of the last match given out, in the modes without overlaps */
};

/* In these modes a match that ends later can displace one that was found before it. */
static inline bool mode_is_leftmost(acm_mode mode) {
    return mode == ACM_MODE_LONGEST || mode == ACM_MODE_FIRST;
}

/* The index of the first pick that ends after `start`. The last one does. */
size_t picker_find(const struct picker *picker, input_offset start);

/* 0 if the mode can use this match; else the end of the match that is in its way. `*kept` is how many picks it would
 * leave in place. */
static inline input_offset picker_obstacle(const struct picker *picker, acm_mode mode, acm_match match, size_t *kept) {
    if (match.start < picker->resume)
        return picker->resume;
    *kept = QUEUE_LENGTH(picker->picks);
    if (!*kept || picker->picks.items[picker->picks.end - 1].match.end <= match.start)
        return 0;
    size_t index = picker_find(picker, match.start);
    const acm_match *rival = &picker->picks.items[index].match;
    *kept = index - picker->picks.first;
    /* The same index is another form of the pattern, and a longer one. */
    bool wins = match.start < rival->start ||
                (match.start == rival->start && (mode == ACM_MODE_LONGEST || match.index <= rival->index));
    return wins ? 0 : rival->end;
}

/* Puts a match in place of all picks but the first `kept`. False if memory runs out. */
static inline bool picker_add(struct picker *picker, struct formed_match match, size_t kept) {
    picker->picks.end = picker->picks.first + kept;
    if (!QUEUE_RESERVE(picker->picks, 1))
        return false;
    picker->picks.items[picker->picks.end++] = match;
    return true;
}

/* There is a pick that no match from `bound` on can displace. */
static inline bool picker_has_final(const struct picker *picker, input_offset bound) {
    return QUEUE_LENGTH(picker->picks) && picker->picks.items[picker->picks.first].match.start < bound;
}

/* No match that starts before `end` can be used any more. */
static inline void picker_resume_at(struct picker *picker, input_offset end) {
    picker->resume = end;
}

static inline struct formed_match picker_take(struct picker *picker) {
    struct formed_match pick = picker->picks.items[picker->picks.first++];
    picker_resume_at(picker, pick.match.end);
    return pick;
}

#endif
