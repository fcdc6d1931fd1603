/* Turns byte offsets in a file into lines and columns, by moving from the offset before. */
#ifndef CLIENT_LOCATOR_H
#define CLIENT_LOCATOR_H

#include "client/held_text.h"

/* Lines and columns count from 0 here; a column counts characters. */
struct position {
    uint64_t offset, line, column;
};

struct locator {
    struct position start, last; /* the least that may be asked for; and the last one found */
};

/* An offset outside the text is taken to be at its nearer end. */
struct position locate(struct locator *locator, const struct held_text *text, uint64_t offset);

/* No offset before this will be asked for. */
static inline void locator_settle(struct locator *locator, const struct held_text *text, uint64_t offset) {
    locator->start = locate(locator, text, offset);
}

uint64_t count_lines(struct slice text);

#endif
