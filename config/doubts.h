/* Warnings about patterns and allow phrases that may not match as their author meant. They are tallied while a file or
 * a list is read, so that each kind gives one warning however many patterns have it. */
#ifndef CONFIG_DOUBTS_H
#define CONFIG_DOUBTS_H

#include "base/error.h"
#include "lib/acmatch.h"

enum { DOUBT_REPEAT = 3, DOUBT_KINDS }; /* the bits of acm_doubt, and then a repeat with other keys */

/* A zeroed one is an empty tally. */
struct doubts {
    const size_t *line; /* while a file is read: where its reader is */
    unsigned ignored;   /* a sum of acm_doubt values */
    bool is_add;        /* the patterns come from `add`, so only `update` can change them afterwards */
    struct doubt {
        size_t count;
        /* The rest describes the first. */
        struct short_text quoted;
        bool is_phrase;
        size_t place; /* `*line`; without a file, a pattern's index */
    } kinds[DOUBT_KINDS];
};

/* Checks the pattern, or the allow phrase, that was just added to `list`. */
bool doubts_check(struct doubts *doubts, acm_list *list, struct slice text, bool is_phrase, struct error *error);
/* Tallies a pattern that was dropped although its keys differ from those of the one at `index`. */
void doubts_note_repeat(struct doubts *doubts, struct slice pattern, size_t index);
/* Each adds a line to `warnings` for every kind that was seen. */
void doubts_report_file(const struct doubts *doubts, const char *file, struct buf *warnings);
void doubts_report_set(const struct doubts *doubts, const char *set, struct buf *warnings);

#endif
