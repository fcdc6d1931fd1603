/* Shows a person how a list was read. */
#ifndef CONFIG_PREVIEW_H
#define CONFIG_PREVIEW_H

#include "base/buf.h"
#include "lib/acmatch.h"

/* Appends the first few patterns and their keys as one line, cut short and safe for a terminal. */
void preview_patterns(struct buf *to, const acm_list *list);

#endif
