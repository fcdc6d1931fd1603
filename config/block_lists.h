/* The lines of hosts files and of Adblock filter lists. */
#ifndef CONFIG_BLOCK_LISTS_H
#define CONFIG_BLOCK_LISTS_H

#include "config/pattern_file.h"

/* Each adds the names on a trimmed line that is not empty, or counts the line as skipped. */
bool read_hosts_line(struct reading *reading, struct slice line);
bool read_adblock_line(struct reading *reading, struct slice line);

#endif
