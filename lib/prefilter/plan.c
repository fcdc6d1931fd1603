/* Prices the ways to split the keys by length, on a sample of them, and takes the cheapest. Prices are in cycles. */
#include "lib/prefilter/plan.h"

#include <stdlib.h>

#include "lib/prefilter/teddy.h"

/* Keys are put in bins by length; these are the bins' least lengths. A stage takes a run of bins. */
static const uint8_t bin_starts[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 21, 24, 28, 32, 40, 48};

enum {
    BINS = COUNT_OF(bin_starts),
    SAMPLES_A_BIN = 24,
    MAX_STRIDE = 32,
    MAX_TEDDY_KEYS = 160,
    FEWEST_ANCHORED_KEYS = 64,
    ANCHOR_SAMPLES = 512,
    MAX_ANCHORS = 48,  /* distinct ones; with more, the keys have too little in common */
    ANCHOR_REACH = 48, /* an anchor and its grams are this near to one end of the keys */
};

/* Of a text that has the same shape as the keys, as a log has that of a list of hosts. */
#define LOOKALIKE_SHARE 0.35F
/* How much more often real text has a mixture of bytes than it would if they were independent. */
#define CLUMPING 2.0F
#define NO_PLAN 1e9F
#define STAGE_PRICE 0.02F  /* for a byte: what a stage costs a short text, whatever it does */
#define OFFSET_PRICE 9.0F  /* listing an offset and looking its gram up */
#define MEMBER_PRICE 12.0F /* testing one of the keys that have that gram */
#define LISTING_PRICE 4.0F /* listing one of Teddy's hits */
#define PROBE_PRICE 5.0F   /* a probe at a listed offset */

struct bin {
    size_t keys, shortest, sampled;
    struct profile samples[SAMPLES_A_BIN];
};

struct option {
    struct stage_plan stage;
    float cost;
};

struct planner {
    const struct pool *pool;
    struct text_model *model;
    const struct kernel_prices *prices;
    struct bin *bins; /* those that have keys */
    size_t bin_count, longest, keys;
    struct option options[BINS][BINS]; /* the best stage for the bins from one to another, inclusive */
};

/* ---- The sample ---- */

static size_t bin_of(size_t length) {
    size_t bin = MIN(length, 10) - 1;
    while (bin + 1 < BINS && bin_starts[bin + 1] <= length)
        bin++;
    return bin;
}

static bool take_sample(struct planner *p, const struct pool *keys, struct text_model *model) {
    size_t counts[BINS] = {0}, seen[BINS] = {0}, due[BINS] = {0};
    uint8_t bin_by_length[64], index[BINS];
    for (size_t length = 1; length < sizeof bin_by_length; length++)
        bin_by_length[length] = (uint8_t)bin_of(length);
    for (size_t i = 0; i < keys->count; i++)
        counts[bin_by_length[MIN(pool_get(keys, i).length, sizeof bin_by_length - 1)]]++;
    for (size_t bin = 0; bin < BINS; p->bin_count += counts[bin++] != 0)
        index[bin] = (uint8_t)p->bin_count;
    if (!(p->bins = malloc(MAX(p->bin_count, 1) * sizeof *p->bins)))
        return false;
    for (size_t i = 0; i < keys->count; i++) {
        struct slice key = pool_get(keys, i);
        size_t number = bin_by_length[MIN(key.length, sizeof bin_by_length - 1)];
        struct bin *bin = &p->bins[index[number]];
        if (!seen[number]) {
            bin->keys = counts[number];
            bin->sampled = 0;
        }
        bin->shortest = seen[number] ? MIN(bin->shortest, key.length) : key.length;
        p->longest = MAX(p->longest, key.length);
        if (seen[number]++ < due[number])
            continue;
        struct profile *profile = &bin->samples[bin->sampled++];
        profile->bytes = (const uint8_t *)key.data;
        profile->length = 0;
        profile_extend(profile, model, MIN(key.length, MODEL_REACH));
        due[number] = (bin->sampled * bin->keys + SAMPLES_A_BIN - 1) / SAMPLES_A_BIN;
    }
    return true;
}

/* How many keys each of the bin's samples stands for. */
static float weight_of(const struct bin *bin) {
    return (float)bin->keys / (float)bin->sampled;
}

/* ---- Stages ---- */

static void clear_options(struct planner *p) {
    for (size_t first = 0; first < p->bin_count; first++)
        for (size_t last = first; last < p->bin_count; last++)
            p->options[first][last].cost = NO_PLAN;
}

static void offer(struct planner *p, size_t first, size_t last, struct stage_plan stage, float cost) {
    stage.shortest = p->bins[first].shortest;
    stage.beyond = last + 1 < p->bin_count ? p->bins[last + 1].shortest : SIZE_MAX;
    if (cost + STAGE_PRICE < p->options[first][last].cost)
        p->options[first][last] = (struct option){stage, cost + STAGE_PRICE};
}

/* What a probe pays for a Bloom filter of this many grams: waiting for the cache, and false hits. */
static float bloom_price(size_t grams) {
    unsigned size = log2_bloom_words(grams);
    float load = 2 * (float)grams / (float)((size_t)32 << size), misses = size <= 13   ? 0
                                                                          : size <= 17 ? 0.4F
                                                                          : size <= 19 ? 2
                                                                                       : 4;
    return misses + (load * load + load / 16) * (OFFSET_PRICE + 4 * misses);
}

/* How many of a bin's grams one probe of the text is expected to equal. */
static float expected_members(const struct planner *p, const struct bin *bin, size_t stride, size_t width) {
    unsigned enough = rare_enough(p->keys);
    float chance = 0;
    for (const struct profile *key = bin->samples; key < bin->samples + bin->sampled; key++)
        for (size_t first = 0; first < stride; first++)
            chance += chance_of(
                profile_surprise(key, p->model, rarest_gram(key, p->model, first, stride, width, enough), width));
    return chance * weight_of(bin);
}

static float lookup_price(float members) {
    return MIN(members, 1) * OFFSET_PRICE + members * MEMBER_PRICE;
}

/* A longer stride takes more grams, and those take memory and time to build. */
static size_t longest_stride(const struct planner *p) {
    size_t grams = MAX(MAX(2 * p->keys, MIN(24 * p->keys, 160 * KIB)), 20 * KIB);
    return MIN(grams / p->keys, MAX_STRIDE);
}

static void offer_stride(struct planner *p, size_t first, unsigned width, unsigned stride) {
    struct stage_plan stage = {.sampling = BY_STRIDE, .width = width, .stride = stride};
    unsigned words = (width + 3) / 4;
    float members = 0, probe = stride <= NEAR_STRIDE ? p->prices->near_probe + p->prices->near_word * (float)words
                                                     : p->prices->far_probe + p->prices->far_word * (float)words;
    for (size_t last = first; last < p->bin_count && members < 8; last++) {
        stage.keys += p->bins[last].keys;
        members += expected_members(p, &p->bins[last], stride, width);
        offer(p, first, last, stage,
              (probe + bloom_price(stage.keys * stride) + lookup_price(members)) / (float)stride);
    }
}

/* A gram's width and its stride trade against each other. Beyond the first few strides, only some are worth pricing. */
static void offer_strides(struct planner *p, size_t first) {
    size_t shortest = p->bins[first].shortest, longest = longest_stride(p);
    for (unsigned width = (unsigned)MIN(shortest, 4 * (size_t)GRAM_WORDS); width >= MIN(shortest - (shortest > 1), 4);
         width--) {
        size_t stride = MIN(shortest - width + 1, longest);
        if (shortest - width < NEAR_STRIDE || width % 4 == 0 || width == 6 || width == 10)
            offer_stride(p, first, width, (unsigned)stride);
        if (stride == longest)
            break;
    }
}

/* Keys that share a bucket also let mixtures of their bytes through. There are `scale` times as many distinct ones as
 * the buckets were given. */
static float mixtures(const struct planner *p, const struct teddy_buckets *buckets, float scale) {
    float chance = MAX(teddy_chance(buckets) - buckets->own, 0) * CLUMPING;
    for (unsigned i = 0; i < buckets->width; i++)
        chance *= (i ? scale : 1) * (p->prices->teddy_by_halves ? 1.4F : 1);
    return MIN(chance, 1);
}

/* Rare hits cost a mispredicted branch each; frequent ones are listed without. */
static float teddy_price(const struct planner *p, unsigned width, float hits) {
    return p->prices->teddy_byte * (float)width + MIN(hits * 150, 0.1F) + hits * LISTING_PRICE;
}

static void offer_teddy(struct planner *p, size_t first, unsigned width, size_t most_keys) {
    struct stage_plan stage = {.sampling = BY_TEDDY, .width = width, .stride = 1};
    struct teddy_buckets buckets = {.width = width};
    float members = 0, hits = 0, weighted = 0;
    for (size_t last = first; last < p->bin_count && (stage.keys += p->bins[last].keys) <= most_keys; last++) {
        const struct bin *bin = &p->bins[last];
        for (const struct profile *key = bin->samples; key < bin->samples + bin->sampled; key++) {
            size_t at = rarest_gram(key, p->model, 0, 1, width, UINT32_MAX);
            float chance = chance_of(profile_surprise(key, p->model, at, width)) * weight_of(bin);
            bool is_new = teddy_add(&buckets, p->model, key->bytes + at);
            members += chance;
            hits += is_new ? chance : 0;
            weighted += is_new ? weight_of(bin) : 0;
        }
        float passing = hits + mixtures(p, &buckets, weighted / (float)buckets.strings);
        offer(p, first, last, stage, teddy_price(p, width, passing) + passing * PROBE_PRICE + members * MEMBER_PRICE);
    }
}

/* ---- Choosing ---- */

/* The cheapest run of stages that covers all the bins. */
static struct prefilter_plan cheapest_split(const struct planner *p) {
    /* costs[n][i] is for the first i bins in n stages, the last of which starts at bin starts[n][i]. */
    float costs[PREFILTER_STAGES + 1][BINS + 1];
    size_t starts[PREFILTER_STAGES + 1][BINS + 1] = {0};
    struct prefilter_plan plan = {.cost = NO_PLAN};
    for (unsigned n = 0; n <= PREFILTER_STAGES; n++) {
        for (size_t end = 0; end <= p->bin_count; end++) {
            costs[n][end] = n || end ? NO_PLAN : 0;
            for (size_t first = 0; n && first < end; first++) {
                float cost = costs[n - 1][first] + p->options[first][end - 1].cost;
                starts[n][end] = cost < costs[n][end] ? first : starts[n][end];
                costs[n][end] = MIN(cost, costs[n][end]);
            }
        }
        plan.count = costs[n][p->bin_count] < plan.cost ? n : plan.count;
        plan.cost = MIN(costs[n][p->bin_count], plan.cost);
    }
    for (size_t n = plan.count, end = p->bin_count; n; end = starts[n--][end])
        plan.stages[n - 1] = p->options[starts[n][end]][end - 1].stage;
    return plan;
}

static struct prefilter_plan plan_by_rarity(struct planner *p, enum prefilter_choice choice) {
    clear_options(p);
    for (size_t first = 0; first < p->bin_count; first++) {
        size_t widest = MIN(p->bins[first].shortest, TEDDY_WIDTH);
        if (choice != PREFILTER_TEDDY)
            offer_strides(p, first);
        for (unsigned width = MIN(widest, 2); choice != PREFILTER_GRAMS && width <= widest; width++)
            offer_teddy(p, first, width, choice == PREFILTER_TEDDY ? SIZE_MAX : MAX_TEDDY_KEYS);
    }
    return cheapest_split(p);
}

/* ---- Anchors ---- */

/* The share of the text's offsets that would pass Teddy. */
static float anchor_hits(const struct planner *p, struct anchor anchor) {
    struct teddy_buckets buckets = {.width = anchor.width};
    size_t samples = MIN(p->keys, ANCHOR_SAMPLES), late_anchors = 0;
    for (size_t i = 0; i < samples && buckets.strings < MAX_ANCHORS; i++) {
        struct slice key =
            pool_get(p->pool, i * (uint64_t)2654435761 % p->keys); /* a prime, so that sorted keys come mixed */
        bool is_new =
            teddy_add(&buckets, p->model, (const uint8_t *)key.data + anchored_offset(anchor, anchor.at, key.length));
        late_anchors += is_new && i > samples / 2;
    }
    /* If the sample was still bringing new anchors at its end, the other keys will bring more. */
    float scale = 1 + (float)(late_anchors * MIN((p->keys - 1) / MAX(samples, 1), 20)) / (float)MAX(buckets.strings, 1);
    float lookalike_hits = LOOKALIKE_SHARE * (float)p->keys / (float)pool_bytes(p->pool);
    return buckets.strings < MAX_ANCHORS ? MIN(lookalike_hits + buckets.own + mixtures(p, &buckets, scale), 1) : 1;
}

/* The most telling gram among the bytes that every key from this bin on has. */
static unsigned anchored_gram(const struct planner *p, size_t first, struct anchor anchor, unsigned width) {
    unsigned reach = (unsigned)MIN(p->bins[first].shortest, ANCHOR_REACH), best = 0;
    size_t most = 0;
    for (unsigned skipped = 0; skipped + width <= reach; skipped++) {
        unsigned at = anchor.from_end ? skipped + width : skipped;
        size_t sum = 1;
        for (const struct bin *bin = p->bins + first; bin < p->bins + p->bin_count; bin++)
            for (const struct profile *key = bin->samples; key < bin->samples + bin->sampled; key++)
                sum += bin->keys * profile_surprise(key, p->model, anchored_offset(anchor, at, key->length), width);
        best = sum > most ? at : best;
        most = MAX(sum, most);
    }
    return best;
}

static void offer_anchored(struct planner *p, size_t first, struct anchor anchor, float hits) {
    struct stage_plan stage = {
        .sampling = BY_ANCHOR, .width = (unsigned)MIN(p->bins[first].shortest, 4 * (size_t)GRAM_WORDS), .stride = 1};
    float members = 0;
    stage.gram_at = anchored_gram(p, first, anchor, stage.width);
    for (size_t last = first; last < p->bin_count; last++) {
        const struct bin *bin = &p->bins[last];
        stage.keys += bin->keys;
        for (const struct profile *key = bin->samples; key < bin->samples + bin->sampled; key++)
            members += weight_of(bin) *
                       chance_of(profile_surprise(key, p->model, anchored_offset(anchor, stage.gram_at, key->length),
                                                  stage.width));
        offer(p, first, last, stage, hits * (PROBE_PRICE + bloom_price(stage.keys)) + lookup_price(members));
    }
}

static struct prefilter_plan plan_by_anchor(struct planner *p, bool from_end, float to_beat) {
    unsigned width = (unsigned)MIN(p->bins[0].shortest, 4);
    struct anchor anchor = {width, from_end ? width : 0, from_end};
    float hits = anchor_hits(p, anchor), scanning = teddy_price(p, width, hits);
    if (scanning + hits * PROBE_PRICE >= to_beat || (from_end && p->longest > MODEL_REACH))
        return (struct prefilter_plan){.cost = NO_PLAN};
    clear_options(p);
    for (size_t first = 0; first < p->bin_count; first++)
        offer_anchored(p, first, anchor, hits);
    struct prefilter_plan plan = cheapest_split(p);
    plan.anchor = anchor;
    plan.cost += scanning;
    return plan;
}

bool prefilter_plan(struct prefilter_plan *plan, const struct pool *keys, struct text_model *model,
                    const struct kernels *kernels, enum prefilter_choice choice) {
    struct planner p;
    p.pool = keys;
    p.model = model;
    p.prices = &kernels->prices;
    p.keys = keys->count;
    p.bin_count = p.longest = 0;
    if (!take_sample(&p, keys, model))
        return false;
    *plan = choice == PREFILTER_ANCHOR ? (struct prefilter_plan){.cost = NO_PLAN} : plan_by_rarity(&p, choice);
    bool anchors = choice == PREFILTER_ANCHOR || (choice == PREFILTER_BEST && p.keys >= FEWEST_ANCHORED_KEYS);
    for (int from_end = 0; anchors && from_end < 2; from_end++) {
        struct prefilter_plan anchored = plan_by_anchor(&p, from_end, plan->cost);
        if (anchored.cost < plan->cost)
            *plan = anchored;
    }
    free(p.bins);
    return true;
}
