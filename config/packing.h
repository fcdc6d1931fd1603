/* Knows compressed files and archives by their first bytes. */
#ifndef CONFIG_PACKING_H
#define CONFIG_PACKING_H

#include "base/buf.h"

#define GZIP_MAGIC "\x1F\x8B\x08"

/* What matchctl can unpack. */
enum packing { NOT_PACKED, PACKED_GZIP, PACKED_OTHER, PACKING_UNDECIDED /* until more bytes come */ };

/* NOT_PACKED for a format that matchctl does not unpack, such as zip. */
enum packing packing_of(struct slice start);
/* For any known format, its name and how to unpack it; else NULL. */
const char *packing_advice(struct slice start);

#endif
