#include "lib/search/scratch.h"

#include <stdlib.h>

#include "lib/simd/kernels.h"

enum { ARRAYS = 3 };

static size_t array_items(size_t capacity) {
    return (capacity + 2 * (size_t)KERNEL_SPILL + 63) & ~(size_t)63;
}

static size_t mark_words(size_t items) {
    return items / 64 + items / 64 / 64 + 1;
}

size_t scratch_memory(const struct scratch *scratch) {
    size_t items = array_items(scratch->capacity);
    return scratch->capacity ? ARRAYS * items * sizeof(uint32_t) + mark_words(items) * sizeof(uint64_t) : 0;
}

bool scratch_reserve(struct scratch *scratch, size_t length) {
    scratch_free(scratch);
    scratch->capacity = MAX(length, 1);
    uint32_t *memory = malloc(scratch_memory(scratch));
    if (!memory) {
        scratch->capacity = 0;
        return false;
    }
    size_t items = array_items(length);
    scratch->ends = memory;
    scratch->keys = memory + items;
    scratch->values = memory + 2 * items;
    scratch->marks = memset(memory + ARRAYS * items, 0, mark_words(items) * sizeof(uint64_t));
    scratch->busy = scratch->marks + items / 64;
    return true;
}

void scratch_free(struct scratch *scratch) {
    free(scratch->ends);
    *scratch = (struct scratch){0};
}
