#include "lib/search/search.h"

#include <assert.h>

#include "lib/search/block.h"

enum {
    SHORTEST_FILTERED = 24, /* the prefilter's fixed costs exceed a walk of fewer bytes */
    LONGEST_REST = 64,
};

/* The prefilter may spend about what a walk of the block would cost. That keeps the whole search linear. */
static bool search_filtered(struct search *s, const struct engine *engine, const uint8_t *text, size_t length) {
    size_t budget = length * engine->prefilter.allowance / 256 + SPARE_STEPS;
    size_t count = prefilter_starts(&engine->prefilter, &engine->kernels, text, length, s->events.values,
                                    s->events.starts, &budget);
    return count != SIZE_MAX && verify_starts(engine, &s->state, &s->events, text, length, count, budget, s->complete);
}

static void find_events(struct search *s, const struct engine *engine, const uint8_t *text, size_t length) {
    if (s->rest) {
        s->rest--;
    } else if (engine->prefilter.count && length >= SHORTEST_FILTERED) {
        if (search_filtered(s, engine, text, length)) {
            s->backoff /= 2;
            return;
        }
        s->rest = s->backoff;
        s->backoff = (uint16_t)MIN(2 * s->backoff + 1, LONGEST_REST);
    }
    s->state = walk_block(engine, s->state, &s->events, text, length);
}

bool search_block(struct search *search, const struct engine *engine, struct slice block, bool last) {
    assert(!search->complete && !search->events.count);
    if (!scratch_reserve(&search->events, block.length))
        return false;
    search->start = search->end;
    search->end += block.length;
    search->complete = last;
    if (block.length)
        find_events(search, engine, (const uint8_t *)block.data, block.length);
    assert(search->events.count <= block.length);
    return true;
}
