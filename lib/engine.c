#include "lib/engine.h"

#include <stdlib.h>

enum {
    ARRAYS = 5,
    SPARE_STEPS = 48,       /* lets a short text have a few matches without giving up the filter */
    SHORTEST_FILTERED = 24, /* the filter's fixed costs exceed a walk of fewer bytes */
    LONGEST_REST = 64,
};

static size_t array_items(size_t capacity) {
    return (capacity + SPARE_STEPS + 2 * (size_t)KERNEL_SPILL + 63) & ~(size_t)63;
}

size_t work_memory(const struct work *work) {
    size_t items = array_items(work->capacity);
    return work->capacity ? ARRAYS * items * sizeof(uint32_t) + items / 8 : 0;
}

bool work_reserve(struct work *work, size_t length) {
    if (LIKELY(length <= work->capacity))
        return true;
    work_free(work);
    work->capacity = length;
    uint32_t *memory = malloc(work_memory(work));
    if (!memory) {
        work->capacity = 0;
        return false;
    }
    size_t items = array_items(length);
    work->ends = memory;
    work->refs = memory + items;
    work->values = memory + 2 * items;
    work->starts = memory + 3 * items;
    work->states = memory + 4 * items;
    work->marks = memset(memory + ARRAYS * items, 0, items / 8);
    return true;
}

void work_free(struct work *work) {
    free(work->ends);
    *work = (struct work){0};
}

/* The filter may spend about what a walk of the block would cost. That keeps the whole search linear. */
static bool search_filtered(const acm_set *set, struct engine *engine, struct work *work, const uint8_t *text,
                            size_t length, bool last) {
    size_t budget = length * set->filter.allowance / 256 + SPARE_STEPS;
    size_t count = filter_starts(&set->filter, &set->kernels, text, length, work->values, work->starts, &budget);
    return count != SIZE_MAX && confirm_starts(set, &engine->state, work, text, length, count, budget, last);
}

void engine_search(const acm_set *set, struct engine *engine, struct work *work, const uint8_t *text, size_t length,
                   bool last) {
    if (engine->rest) {
        engine->rest--;
    } else if (set->filter.count && length >= SHORTEST_FILTERED) {
        if (search_filtered(set, engine, work, text, length, last)) {
            engine->backoff /= 2;
            return;
        }
        engine->rest = engine->backoff;
        engine->backoff = (uint16_t)MIN(2 * engine->backoff + 1, LONGEST_REST);
    }
    engine->state = walk_block(set, engine->state, work, text, length);
}
