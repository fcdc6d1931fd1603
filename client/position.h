/* Turns byte offsets in a file that is read in chunks into lines and columns. It keeps only the text that is not
 * settled, and finds each offset by moving from the one before. */
#ifndef CLIENT_POSITION_H
#define CLIENT_POSITION_H

#include "base/buf.h"

/* Lines and columns count from 0 here; a column counts characters. */
struct position {
    uint64_t offset, line, column;
};

struct locator {
    struct buf text;
    struct position start, last; /* of `text`; and the last one found */
};

/* An offset outside the text is taken to be at its nearer end. */
struct position locate(struct locator *locator, uint64_t offset);
/* No offset before this will be asked for. */
void locator_settle(struct locator *locator, uint64_t offset);

#endif
