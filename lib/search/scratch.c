#include "lib/search/scratch.h"

#include <stdlib.h>

#include "lib/simd/kernels.h"

enum { ARRAYS = 5 };

static size_t array_items(size_t capacity) {
    return (capacity + SPARE_STEPS + 2 * (size_t)KERNEL_SPILL + 63) & ~(size_t)63;
}

size_t scratch_memory(const struct scratch *scratch) {
    size_t items = array_items(scratch->capacity);
    return scratch->capacity ? ARRAYS * items * sizeof(uint32_t) + items / 8 : 0;
}

bool scratch_reserve(struct scratch *scratch, size_t length) {
    if (LIKELY(length <= scratch->capacity))
        return true;
    scratch_free(scratch);
    scratch->capacity = length;
    uint32_t *memory = malloc(scratch_memory(scratch));
    if (!memory) {
        scratch->capacity = 0;
        return false;
    }
    size_t items = array_items(length);
    scratch->ends = memory;
    scratch->keys = memory + items;
    scratch->values = memory + 2 * items;
    scratch->starts = memory + 3 * items;
    scratch->states = memory + 4 * items;
    scratch->marks = memset(memory + ARRAYS * items, 0, items / 8);
    return true;
}

void scratch_free(struct scratch *scratch) {
    free(scratch->ends);
    *scratch = (struct scratch){0};
}
