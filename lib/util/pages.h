/* Memory for tables that are read at random. */
#ifndef LIB_UTIL_PAGES_H
#define LIB_UTIL_PAGES_H

#include "base/compiler.h"

#define HUGE_PAGE (2 * MIB)

/* Uninitialised, aligned to a cache line, and on huge pages if it is large, since a scan of a large table otherwise
 * waits on the TLB as much as on the cache. Release it with free(). */
void *pages_alloc(size_t size);
void *pages_zeroed(size_t size);

#endif
