#include "lib/search/search.h"

#include <assert.h>

#include "lib/search/verify.h"
#include "lib/search/walk.h"

enum {
    SHORTEST_FILTERED = 16, /* the prefilter's fixed costs exceed a walk of fewer bytes */
    SHORTEST_CACHED = 2048, /* and those of walk_cached */
    LONGEST_REST = 64,
    VARIED_BLOCKS = 64,
    /* The prefilter may spend about what a walk would cost, which keeps the search linear. In cycles: */
    QUICK_WALK = 3,     /* for a byte, with a DFA or with walk_cached */
    SLOW_WALK = 12,     /* with the trie */
    SPARE_BUDGET = 300, /* so that a short text can have a few matches */
};

/* Where the prefilter runs over its budget, the block is walked, and so are more of those after it each time. */
static void find_events(struct search *s, const struct engine *engine, const uint8_t *text, size_t length) {
    bool may_cache = engine->prefilter.count && !s->varied && length >= SHORTEST_CACHED, repetitive = may_cache;
    s->varied -= s->varied > 0;
    if (s->rest) {
        s->rest--;
    } else if (engine->prefilter.count && length >= SHORTEST_FILTERED) {
        size_t budget =
            length * (may_cache || engine->dfa.cells ? QUICK_WALK : SLOW_WALK) + SPARE_BUDGET + engine->extra_budget;
        if (filter_block(engine, &s->state, &s->events, text, length, s->complete, budget)) {
            s->backoff /= 2;
            return;
        }
        s->rest = s->backoff;
        s->backoff = (uint8_t)MIN(2 * s->backoff + 1, LONGEST_REST);
    }
    s->state = walk_block(engine, s->state, &s->events, text, length, &repetitive);
    if (may_cache && !repetitive) { /* the prefilter deserves another try, with more to spend */
        s->varied = VARIED_BLOCKS;
        s->rest = 0;
    }
}

bool search_block(struct search *search, const struct engine *engine, struct slice block, bool last) {
    assert(!search->complete && !search->events.count);
    if (UNLIKELY(block.length > search->events.capacity) && !scratch_reserve(&search->events, block.length))
        return false;
    search->start = search->end;
    search->end += block.length;
    search->complete = last;
    if (block.length)
        find_events(search, engine, (const uint8_t *)block.data, block.length);
    assert(search->events.count <= block.length);
    return true;
}
