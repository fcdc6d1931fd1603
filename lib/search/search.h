/* The search stage: finds the events of one block after another. */
#ifndef LIB_SEARCH_SEARCH_H
#define LIB_SEARCH_SEARCH_H

#include "base/buf.h"
#include "lib/search/engine.h"
#include "lib/search/scratch.h"
#include "lib/text/offsets.h"

struct search {
    search_offset start, end; /* of the current block */
    uint32_t state;           /* of the trie at `end`: all that passes from one block to the next */
    uint8_t rest, backoff;    /* blocks until the prefilter is tried again, and how many that will be next time */
    uint8_t varied;           /* blocks for which the text is taken not to repeat itself */
    bool complete;            /* no text follows, and `state` is undefined */
    struct scratch events;
};

/* `block` may be empty. `last` says that no text follows. False if memory runs out. */
bool search_block(struct search *search, const struct engine *engine, struct slice block, bool last);

/* Where the longest key starts that more text could complete. No event to come has a match that starts before it. */
static inline search_offset search_frontier(const struct search *search, const struct engine *engine) {
    return search->end - (search->complete ? 0 : trie_live_depth(&engine->trie, search->state));
}

static inline bool search_is_partway(const struct search *search, const struct engine *engine) {
    return search_frontier(search, engine) < search->end;
}

/* Moves towards giving up the keys that start at the frontier, by one failure link. */
static inline void search_fall_back(struct search *search, const struct engine *engine) {
    search->state = trie_fail(&engine->trie, search->state);
}

/* Says that the block's events have all been taken. */
static inline void search_drop_events(struct search *search) {
    search->events.count = 0;
}

static inline void search_rewind(struct search *search) {
    search->end = search->state = search->rest = search->backoff = search->varied = search->complete = 0;
    search_drop_events(search);
}

#endif
