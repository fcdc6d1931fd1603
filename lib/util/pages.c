#include "lib/util/pages.h"

#include <stdlib.h>
#include <sys/mman.h>

void *pages_alloc(size_t size) {
    size_t alignment = size >= HUGE_PAGE / 2 ? HUGE_PAGE : 64;
    size_t rounded = (MAX(size, 1) + alignment - 1) & ~(alignment - 1);
    void *memory = aligned_alloc(alignment, rounded);
#ifdef MADV_HUGEPAGE
    /* A large table's last part gets small pages, since the unused rest of a huge one would be resident too. */
    if (memory && alignment == HUGE_PAGE)
        madvise(memory, size < 2 * HUGE_PAGE ? rounded : size & ~(HUGE_PAGE - 1), MADV_HUGEPAGE);
#endif
    return memory;
}

void *pages_zeroed(size_t size) {
    void *memory = pages_alloc(size);
    return memory ? memset(memory, 0, size) : NULL;
}
