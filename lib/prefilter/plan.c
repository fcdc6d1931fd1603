/* Chooses the stages from a model of their cost. With no text to look at, it assumes one that resembles the keys. */
#include <stdlib.h>

#include "lib/prefilter/prefilter.h"

enum {
    TEDDY_MAX_KEYS = 64,
    MAX_STRIDED_GRAMS = 1 << 18, /* beyond this a longer stride costs more in cache misses than it saves in probes */
    SPLITS = 12,                 /* keys of this length or more never count as short */
    BYTE_SAMPLE = 1 << 16,
    KEY_SAMPLE = 512,
};

#define TOO_MANY_HITS 0.21 /* more starts a byte than this, and the automaton is faster than the second test alone */
#define CLUMPING 4.0       /* how much more often real text has a gram than independent bytes would */

/* Cycles, by CPU level. */
static const struct {
    double teddy, teddy_byte, probe, probe_word, trie_walk;
} prices[CPU_LEVELS] = {{1.3, 0, 2.8, 0.8, 25}, {0, 0.05, 1.0, 0.3, 25}, {0.02, 0.02, 0.7, 0.15, 10}};
#define TEDDY_HIT_PRICE 25.0
#define GRAM_HIT_PRICE 6.0
#define STEP_PRICE 8.0 /* a second test, or a move down the trie */

static double walk_price(enum cpu_level cpu, size_t dfa_bytes) {
    return !dfa_bytes ? prices[cpu].trie_walk : dfa_bytes > 2 * MIB ? 4.5 : 2.7;
}

struct planner {
    const struct pool *keys;
    enum cpu_level cpu;
    double frequency[256];
    size_t lengths[PREFILTER_REACH + 1]; /* how many keys have each length; the last counts all longer ones too */
    bool failed;
};

static void survey(struct planner *p) {
    size_t size = pool_bytes(p->keys), step = size / BYTE_SAMPLE + 1, counts[256] = {0}, total = 0;
    for (size_t i = 0; i < size; i += step, total++)
        counts[(uint8_t)p->keys->bytes[i]]++;
    /* A few keys say little about the text, so they are blended with an even spread over 32 values. */
    for (int byte = 0; byte < 256; byte++)
        p->frequency[byte] = counts[byte] ? ((double)counts[byte] + 4) / ((double)total + 4 * 32) : 0;
    for (size_t i = 0; i < p->keys->count; i++)
        p->lengths[MIN(pool_get(p->keys, i).length, PREFILTER_REACH)]++;
}

static double teddy_hits(const struct planner *p, const struct teddy *teddy, unsigned width) {
    double hits = 0;
    for (unsigned bucket = 0; bucket < TEDDY_BUCKETS; bucket++) {
        double chance = 1;
        for (unsigned i = 0; i < width; i++) {
            double accepted = 0;
            for (int byte = 0; byte < 256; byte++)
                accepted += (double)(teddy->exact[byte] >> (8 * i + bucket) & 1) * p->frequency[byte];
            bool any_byte = teddy->exact[0] >> (8 * i + bucket) & teddy->exact[0xFF] >> (8 * i + bucket) & 1;
            chance *= any_byte ? 1 : accepted;
        }
        hits += chance;
    }
    return MIN(hits * CLUMPING, 1);
}

static void try_teddy(struct planner *p, struct stage_plan plan, struct stage_plan *best) {
    static const unsigned widths[] = {3, 5, 8};
    struct teddy teddy;
    plan.kind = STAGE_TEDDY;
    plan.stride = 1;
    if (!teddy_fill(&teddy, &plan, p->keys, false)) {
        p->failed = true;
        return;
    }
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        plan.width = widths[i];
        plan.hits = teddy_hits(p, &teddy, p->cpu == CPU_C ? TEDDY_WIDTH : plan.width);
        plan.cost = prices[p->cpu].teddy + prices[p->cpu].teddy_byte * plan.width + plan.hits * TEDDY_HIT_PRICE;
        if (plan.cost < best->cost)
            *best = plan;
    }
}

/* A set of grams, as a Bloom filter. */
struct seen {
    uint64_t *words, first, second; /* the masks keep a gram's bytes */
    unsigned bits;
};

static bool was_seen(const struct seen *seen, const char *gram, bool add) {
    uint64_t hash = prefix_hash(load64(gram) & seen->first, load64(gram + 8) & seen->second);
    uint64_t *word = &seen->words[hash >> (70 - seen->bits)];
    uint64_t mark = (uint64_t)1 << (hash >> (64 - seen->bits) & 63) | (uint64_t)1 << (hash >> (58 - seen->bits) & 63);
    bool known = (*word & mark) == mark;
    *word |= add ? mark : 0;
    return known;
}

/* The share of a text's grams that the keys have too. It is judged three ways: by how often those grams repeat, by
 * how often they occur further inside the keys, and, which alone works for a few keys, by their bytes' frequencies. */
static double gram_hits(struct planner *p, const struct stage_plan *plan) {
    size_t total = plan->keys * plan->stride, repeats = 0, sampled = 0, inner = 0, inner_hits = 0;
    struct seen seen = {.first = low_bytes(plan->width),
                        .second = plan->width > 8 ? low_bytes(plan->width - 8) : 0,
                        .bits = 70 - (unsigned)__builtin_clzll(total | 63)};
    if (!(seen.words = calloc((size_t)1 << (seen.bits - 6), sizeof *seen.words))) {
        p->failed = true;
        return 1;
    }
    for (size_t i = 0; i < p->keys->count; i++) {
        struct slice key = pool_get(p->keys, i);
        for (size_t at = 0; at < plan->stride && stage_takes(plan, key.length); at++)
            repeats += was_seen(&seen, key.data + at, true);
    }
    double chances = 0;
    for (size_t i = 0; i < p->keys->count; i += p->keys->count / KEY_SAMPLE + 1) {
        struct slice key = pool_get(p->keys, i);
        for (size_t at = plan->stride; at + plan->width <= MIN(key.length, 64); at++, inner++)
            inner_hits += was_seen(&seen, key.data + at, false);
        double chance = stage_takes(plan, key.length);
        sampled += stage_takes(plan, key.length);
        for (size_t k = 0; k < MIN(plan->width, key.length); k++)
            chance *= p->frequency[(uint8_t)key.data[k]];
        chances += chance;
    }
    free(seen.words);
    double by_bytes = 2 * chances / (double)MAX(sampled, 1) * (double)(total - repeats);
    double by_keys = (double)repeats / (double)total / 8 + (double)inner_hits / (double)MAX(inner, 1) / 2;
    return MIN(MAX(by_bytes, by_keys), 1);
}

static void try_grams(struct planner *p, struct stage_plan plan, struct stage_plan *best) {
    plan.kind = STAGE_GRAMS;
    for (plan.stride = MIN(plan.shortest, GRAM_MAX_STRIDE); plan.stride > 0; plan.stride--) {
        if (plan.stride > 1 && plan.keys * plan.stride > MAX_STRIDED_GRAMS)
            continue;
        unsigned widest = (unsigned)MIN(plan.shortest - plan.stride + 1, 4 * (size_t)GRAM_WORDS);
        for (unsigned words = (widest + 3) / 4; words > 0; words--) {
            double probing = (prices[p->cpu].probe + prices[p->cpu].probe_word * words) / plan.stride;
            if (probing >= best->cost)
                continue;
            plan.width = MIN(widest, 4 * words);
            plan.hits = gram_hits(p, &plan);
            plan.cost = probing + plan.hits * GRAM_HIT_PRICE;
            if (plan.cost < best->cost)
                *best = plan;
            if (plan.cost > best->cost || plan.hits * GRAM_HIT_PRICE > probing / 4)
                break; /* a narrower gram would only do worse */
        }
    }
}

/* The best stage for the keys with lengths in [from, beyond), of which there is one at least. */
static struct stage_plan plan_stage(struct planner *p, size_t from, size_t beyond, enum prefilter_choice choice) {
    struct stage_plan plan = {.beyond = beyond, .hits = 1, .cost = 1e9};
    for (size_t length = MIN(beyond - 1, PREFILTER_REACH); length >= from; length--) {
        plan.keys += p->lengths[length];
        plan.shortest = p->lengths[length] ? length : plan.shortest;
    }
    struct stage_plan best = plan;
    if (choice == PREFILTER_TEDDY || (choice == PREFILTER_BEST && plan.keys <= TEDDY_MAX_KEYS))
        try_teddy(p, plan, &best);
    if (choice != PREFILTER_TEDDY)
        try_grams(p, plan, &best);
    return best;
}

static double total_cost(const struct prefilter_plan *plan) {
    return plan->stages[0].cost + plan->stages[1].cost;
}

static void try_splits(struct planner *p, struct prefilter_plan *best, bool forced) {
    size_t short_keys = 0;
    for (size_t length = 1; length < SPLITS; length++) {
        short_keys += p->lengths[length];
        if (short_keys == p->keys->count || (!forced && short_keys > MAX(p->keys->count / 16, TEDDY_BUCKETS)))
            return;
        if (!short_keys || (!p->lengths[length + 1] && !p->lengths[length]))
            continue;
        struct prefilter_plan plan = {.count = 2};
        plan.stages[0] = plan_stage(p, 1, length + 1, forced ? PREFILTER_TEDDY : PREFILTER_BEST);
        if (!forced && plan.stages[0].cost >= total_cost(best))
            return;
        plan.stages[1] = plan_stage(p, length + 1, SIZE_MAX, forced ? PREFILTER_GRAMS : PREFILTER_BEST);
        if (total_cost(&plan) < total_cost(best) || (forced && best->count == 1))
            *best = plan;
    }
}

bool prefilter_plan(struct prefilter_plan *plan, const struct pool *keys, enum cpu_level cpu, size_t dfa_bytes,
                    enum prefilter_choice choice) {
    struct planner p = {.keys = keys, .cpu = cpu};
    *plan = (struct prefilter_plan){0};
    if (choice == PREFILTER_NONE || keys->count == 0)
        return true;
    survey(&p);
    plan->stages[plan->count++] = plan_stage(&p, 1, SIZE_MAX, choice == PREFILTER_BOTH ? PREFILTER_GRAMS : choice);
    if (choice == PREFILTER_BEST || choice == PREFILTER_BOTH)
        try_splits(&p, plan, choice == PREFILTER_BOTH);
    double hits = plan->stages[0].hits + plan->stages[1].hits, saved = walk_price(cpu, dfa_bytes) - total_cost(plan);
    if (choice == PREFILTER_BEST && (hits > TOO_MANY_HITS || saved <= 0))
        plan->count = 0;
    double steps = choice == PREFILTER_BEST ? (MAX(saved, 0) + hits * GRAM_HIT_PRICE) / STEP_PRICE : 1;
    plan->allowance = (unsigned)(MIN(steps, 1) * 256);
    return !p.failed;
}
