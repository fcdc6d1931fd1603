#include "lib/automaton/chains.h"

#include <stdlib.h>

enum { SHORT_CHAIN = 16 };

static bool has_earlier_prefix(const struct trie *trie, struct slice key, key_id id) {
    uint32_t state = 0;
    for (size_t length = 1; length <= key.length; length++) {
        state = trie_child(trie, state, trie->classes[(uint8_t)key.data[length - 1]]);
        uint32_t out = trie_out(trie, state);
        if (trie->links[out].length == length && out < id)
            return true;
    }
    return false;
}

/* Every entry of the arrays by key id follows from those of the next link, so a chain is filled from its far end. */
static void index_chain(struct chains *chains, const struct trie *trie, const struct pool *keys, size_t patterns,
                        key_id id, uint32_t *depths, uint32_t *path) {
    const struct output_link *links = trie->links;
    size_t count = 0;
    for (; id && !depths[id]; id = links[id].next)
        path[count++] = id;
    while (count) {
        id = path[--count];
        uint32_t next = links[id].next;
        depths[id] = depths[next] + 1;
        if (chains->covers)
            chains->covers[id] = id > patterns ? links[id].length : chains->covers[next];
        if (chains->jumps) { /* skew-binary jump pointers (Myers, 1983) */
            uint32_t once = chains->jumps[next], twice = chains->jumps[once];
            chains->jumps[id] = depths[next] - depths[once] == depths[once] - depths[twice] ? twice : next;
            chains->unbeaten[id] = has_earlier_prefix(trie, pool_get(keys, id - 1), id) ? chains->unbeaten[next] : id;
        }
    }
}

static bool has_long_chain(const struct trie *trie) {
    for (size_t first = 1; first <= trie->key_count; first++) {
        size_t count = 0;
        for (size_t id = first; id; id = trie->links[id].next)
            if (++count > SHORT_CHAIN)
                return true;
    }
    return false;
}

bool chains_build(struct chains *chains, const struct trie *trie, const struct pool *keys, size_t patterns) {
    size_t ids = trie->key_count + 1;
    if (has_long_chain(trie) && !((chains->jumps = calloc(ids, sizeof *chains->jumps)) &&
                                  (chains->unbeaten = calloc(ids, sizeof *chains->unbeaten))))
        return false;
    if (keys->count > patterns && !(chains->covers = calloc(ids, sizeof *chains->covers)))
        return false;
    if (!chains->jumps && !chains->covers)
        return true;
    uint32_t *scratch = calloc(2 * ids, sizeof *scratch);
    if (!scratch)
        return false;
    for (key_id id = 1; id < ids; id++)
        index_chain(chains, trie, keys, patterns, id, scratch, scratch + ids);
    free(scratch);
    return true;
}

size_t chains_memory(const struct chains *chains, const struct trie *trie) {
    return (2 * (chains->jumps != NULL) + (chains->covers != NULL)) * (trie->key_count + 1) * sizeof(uint32_t);
}

void chains_free(struct chains *chains) {
    free(chains->jumps);
    free(chains->unbeaten);
    free(chains->covers);
}
