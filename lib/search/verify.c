/* Each step goes over a list and writes a shorter one, with no branch on which items survive. So nothing is
 * mispredicted, and the cache misses of many items overlap. */
#include "lib/search/verify.h"

#include "lib/search/walk.h"

/* The budget is in cycles, roughly. */
enum { OFFSET_COST = 4, MEMBER_COST = 6, COMPARE_COST = 24, BYTES_A_CYCLE = 8 };
enum { BATCH = 256, SHORT_WALK = 80 /* bytes that a DFA walks in less time than it takes to rule them out */ };

struct verifier {
    const struct engine *engine;
    struct scratch *scratch;
    const uint8_t *text;
    size_t length;
    ptrdiff_t budget;
    size_t unfinished; /* the earliest start of a key that agrees with the text up to the block's end; or `length` */
    bool found;
};

struct suspect {
    uint32_t start; /* modulo 2^32: it can be before the block */
    key_id key;
};

/* ---- Events ---- */

/* Keeps the head of the chain for each end. */
static void note_key(struct verifier *v, size_t end, key_id key) {
    const struct output_link *links = v->engine->trie.links;
    uint32_t *noted = &v->scratch->values[end];
    uint64_t *marks = &v->scratch->marks[end / 64], bit = (uint64_t)1 << end % 64;
    if (LIKELY(!(*marks & bit)) || links[key].length > links[*noted].length ||
        (links[key].length == links[*noted].length && key < *noted))
        *noted = key;
    *marks |= bit;
    v->scratch->busy[end / 64 / 64] |= (uint64_t)1 << end / 64 % 64;
    v->found = true;
}

/* Lists the noted keys by end, and clears the marks. */
static void list_keys(struct scratch *scratch, size_t length) {
    size_t count = 0;
    for (size_t group = 0; group <= length / 64 / 64; scratch->busy[group++] = 0) {
        for (uint64_t busy = scratch->busy[group]; busy; busy &= busy - 1) {
            size_t word = 64 * group + (size_t)__builtin_ctzll(busy);
            count = append_few_bits(scratch->ends, count, scratch->marks[word], 64 * word);
            scratch->marks[word] = 0;
        }
    }
    for (size_t i = 0; i < count; i++)
        scratch->keys[i] = scratch->values[scratch->ends[i]];
    scratch->count = count;
}

/* ---- Comparing ---- */

/* Makes each A-Z of eight bytes a-z. */
static uint64_t lower_case(uint64_t bytes) {
    const uint64_t ones = 0x0101010101010101, low = bytes & 0x7F * ones;
    return bytes | ((low + (0x80 - 'A') * ones) & ~(low + (0x7F - 'Z') * ones) & ~bytes & 0x80 * ones) >> 2;
}

/* The bits that differ in the first `count` bytes, of eight at most. */
ALWAYS_INLINE uint64_t difference(uint64_t text, const uint8_t *key, size_t count, bool fold_ascii) {
    return ((fold_ascii ? lower_case(text) : text) ^ load64(key)) & (UINT64_MAX >> (64 - 8 * count));
}

/* `readable` bytes of the text may be read. A key may be read beyond its end. */
ALWAYS_INLINE bool agrees(const uint8_t *text, size_t readable, const uint8_t *key, size_t length, bool fold_ascii) {
    if (length > 16 && !fold_ascii)
        return memcmp(text, key, length) == 0;
    if (UNLIKELY(readable < 8))
        return !difference(load_bytes(text, length), key, length, fold_ascii);
    size_t count = MIN(length, 8), last = length - count;
    uint64_t differs = difference(load64(text), key, count, fold_ascii) |
                       difference(load64(text + last), key + last, count, fold_ascii);
    for (size_t at = 8; at < last && !differs; at += 8)
        differs = difference(load64(text + at), key + at, 8, fold_ascii);
    return !differs;
}

ALWAYS_INLINE void compare_suspects(struct verifier *v, struct suspect *suspects, size_t count, bool fold_ascii) {
    const struct trie *trie = &v->engine->trie;
    size_t matches = 0;
    for (size_t i = 0; i < count && v->budget >= 0; i++) {
        size_t start = suspects[i].start, room = v->length - start;
        key_id key = suspects[i].key;
        if (UNLIKELY(start >= v->length)) /* follow_state finds those that began in an earlier block */
            continue;
        size_t length = trie->links[key].length, seen = MIN(length, room);
        bool same = agrees(v->text + start, room, trie->key_bytes + trie->key_ends[key - 1] - length, seen, fold_ascii);
        v->budget -= (ptrdiff_t)(COMPARE_COST + seen / BYTES_A_CYCLE);
        if (UNLIKELY(length > room)) {
            v->unfinished = same ? MIN(v->unfinished, start) : v->unfinished;
            continue;
        }
        suspects[matches] = (struct suspect){(uint32_t)(start + length), key};
        matches += same;
    }
    for (size_t i = 0; i < matches; i++)
        note_key(v, suspects[i].start, suspects[i].key);
}

/* ---- Stages ---- */

/* Keeps the offsets whose gram has a bucket with members, and writes the index of the first beside each. */
ALWAYS_INLINE size_t find_buckets(const struct verifier *v, const struct stage *original, uint32_t *restrict offsets,
                                  uint32_t *restrict members, size_t count, unsigned words) {
    const struct stage stage = *original;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t at = offsets[i],
                 first =
                     stage.buckets[stage_bucket(&stage, gram_hash_within(&stage.grams, v->text, at, v->length, words))];
        offsets[kept] = at;
        members[kept] = first;
        kept += first != 0;
    }
    return kept;
}

/* Each round tests the next member of every offset that has one. */
static void test_members(struct verifier *v, const struct stage *stage, uint32_t *restrict offsets,
                         uint32_t *restrict next, size_t alive) {
    const struct member *members = stage->members;
    const uint8_t *text = v->text;
    const uint32_t last_pair = (uint32_t)v->length - 2, mask = stage->check_mask;
    while (alive && (v->budget -= (ptrdiff_t)(alive * MEMBER_COST)) >= 0) {
        struct suspect suspects[BATCH];
        size_t kept = 0, count = 0;
        for (size_t i = 0; i < alive; i++) {
            uint32_t at = offsets[i], index = next[i];
            struct member member = members[index];
            uint32_t start = at - member.gram_at, check_at = start + member.check_at;
            bool possible = UNLIKELY(check_at > last_pair) || (load16(text + check_at) & mask) == member.check;
            suspects[count] = (struct suspect){start, member.key};
            count += possible;
            offsets[kept] = at;
            next[kept] = index + 1;
            kept += !member.last;
        }
        alive = kept;
        if (count && v->engine->fold_ascii)
            compare_suspects(v, suspects, count, true);
        else if (count)
            compare_suspects(v, suspects, count, false);
    }
}

static void look_up(struct verifier *v, const struct stage *stage, uint32_t *offsets, size_t count) {
    v->budget -= (ptrdiff_t)(count * OFFSET_COST);
    for (size_t done = 0; done < count && v->budget >= 0; done += BATCH) {
        uint32_t members[BATCH];
        size_t alive = WITH_GRAM_WORDS(find_buckets, stage->grams.words, v, stage, offsets + done, members,
                                       MIN(count - done, BATCH));
        if (alive)
            test_members(v, stage, offsets + done, members, alive);
    }
}

/* Lists the offsets of the grams at these anchors that pass the stage's Bloom filter. */
ALWAYS_INLINE size_t probe_anchors(const struct verifier *v, const struct stage *stage, const uint32_t *anchors,
                                   size_t count, uint32_t *restrict offsets, unsigned words) {
    const struct grams grams = stage->grams;
    const uint32_t from_anchor = (uint32_t)stage->from_anchor;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        size_t at = anchors[i] + from_anchor;
        if (UNLIKELY(at + grams.width > v->length))
            continue;
        offsets[kept] = (uint32_t)at;
        kept += gram_passes(&grams, gram_hash_within(&grams, v->text, at, v->length, words));
    }
    return kept;
}

/* The lists of ends and keys are free until the events are listed, so they hold the offsets meanwhile. */
static void run_stages(struct verifier *v) {
    const struct prefilter *prefilter = &v->engine->prefilter;
    const struct kernels *kernels = &v->engine->kernels;
    uint32_t *offsets = v->scratch->ends, *anchors = v->scratch->keys;
    size_t anchor_count = prefilter->anchor ? kernels->teddy(prefilter->anchor, v->text, v->length, anchors) : 0;
    v->budget -= (ptrdiff_t)(anchor_count * prefilter->count * OFFSET_COST);
    for (const struct stage *stage = prefilter->stages; stage < prefilter->stages + prefilter->count && v->budget >= 0;
         stage++) {
        size_t count = stage->sampling == BY_TEDDY    ? kernels->teddy(stage->teddy, v->text, v->length, offsets)
                       : stage->sampling == BY_ANCHOR ? WITH_GRAM_WORDS(probe_anchors, stage->grams.words, v, stage,
                                                                        anchors, anchor_count, offsets)
                                                      : kernels->grams(&stage->grams, v->text, v->length, offsets);
        if (count)
            look_up(v, stage, offsets, count);
    }
}

/* ---- The block's borders ---- */

static size_t end_of_run(const uint8_t *text, size_t at, size_t end) {
    while (at + 8 <= end && load64(text + at) == load64(text + at - 1))
        at += 8;
    return at;
}

/* Walks on from the state before the block for as long as that reaches back into earlier text. True if it is to the
 * end. */
static bool follow_state(struct verifier *v, uint32_t *state) {
    const struct trie *trie = &v->engine->trie;
    const struct dfa *dfa = &v->engine->dfa;
    size_t at = 0;
    if (dfa->cells) {
        uint32_t now = dfa_state(trie, *state);
        while (at < v->length && trie->nodes[dfa_node(now)].live_depth > at) {
            uint32_t before = now;
            now = dfa_step(dfa, now, v->text[at++]);
            if (UNLIKELY(now & 1))
                note_key(v, at, trie->nodes[dfa_node(now)].out);
            else if (UNLIKELY(now == before)) /* a run of one byte, such as padding */
                at = end_of_run(v->text, at, MIN(v->length, trie->nodes[dfa_node(now)].live_depth));
        }
        *state = dfa_node(now);
        return at == v->length;
    }
    while (at < v->length && trie_live_depth(trie, *state) > at) {
        *state = trie_step(trie, *state, trie->classes[v->text[at++]]);
        if (trie_out(trie, *state))
            note_key(v, at, trie_out(trie, *state));
        size_t run = trie_run(trie, *state, v->text + at, v->length - at);
        *state += run;
        at += run;
    }
    return at == v->length;
}

/* A key that the block cuts short is one that was compared, or else has too few bytes in it for the prefilter to see.
 */
static uint32_t state_at_end(const struct verifier *v) {
    const struct trie *trie = &v->engine->trie;
    const struct prefilter *prefilter = &v->engine->prefilter;
    size_t at = v->length, least = v->length - MIN(v->length, prefilter->reach - 1);
    if (v->engine->dfa.cells && prefilter->reach <= SHORT_WALK)
        at = least;
    else if (prefilter->beginnings.bloom && least + BEGINNING_WIDTH <= v->length) {
        uint32_t *offsets = v->scratch->ends;
        bool any = v->engine->kernels.grams(&prefilter->beginnings, v->text + least, v->length - least, offsets);
        least = any ? least + offsets[0] : v->length - BEGINNING_WIDTH + 1;
    }
    while (at > least && trie->classes[v->text[at - 1]] != trie->other_class)
        at--;
    at = MIN(at, v->unfinished);
    return walk_to_state(v->engine, v->text + at, v->length - at);
}

bool filter_block(const struct engine *engine, uint32_t *state, struct scratch *scratch, const uint8_t *text,
                  size_t length, bool last, size_t budget) {
    struct verifier v = {engine, scratch, text, length, (ptrdiff_t)budget, length, false};
    run_stages(&v);
    if (UNLIKELY(v.budget < 0)) {
        list_keys(scratch, length); /* only to clear the marks */
        return false;
    }
    /* The two walks are each a chain of loads. In this order the processor overlaps them. */
    uint32_t end_state = last ? 0 : state_at_end(&v);
    if (!(*state && follow_state(&v, state)))
        *state = end_state;
    if (v.found)
        list_keys(scratch, length);
    return true;
}
