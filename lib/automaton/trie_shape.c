/* The first step of a build: a radix sort of the keys that lays out a node at each split.
 *
 * Large subtrees go first, which puts the nodes that a text visits most on few pages. Small ones go depth first, which
 * puts the nodes of one word side by side. It leaves each node's parent in `fail`, its own keys in `out`, and its
 * depth in `live_depth`. */
#include <stdlib.h>

#include "lib/automaton/trie.h"
#include "lib/util/pages.h"

enum {
    MAX_CLASSES = 258,
    TIERS = 5,
    SMALL_RANGE = 24,    /* sorted by insertion */
    SEARCH_WINDOW = 512, /* bases further back than this are given up, which keeps the build linear */
    MARGIN = 1024,       /* vacant nodes kept beyond the last one in use */
};

struct item {
    uint64_t bytes; /* the key's eight bytes at the last depth that was a multiple of eight */
    key_id id, length;
};

/* Keys that share the first `depth` bytes, which lead to `node`. */
struct range {
    uint32_t node, depth, low, high;
};

struct stack {
    struct range *ranges;
    size_t count, capacity;
};

struct shaper {
    struct trie *trie;
    const struct pool *keys;
    size_t shortest_tail;
    struct item *items, *spare;
    struct stack stacks[TIERS];
    uint64_t *taken, *bases;        /* a bit for each node: it is in use; some parent has it as its base */
    size_t capacity;                /* of the nodes, and of those bits */
    size_t cleared;                 /* nodes before this are initialised */
    size_t top;                     /* nodes from here on are vacant */
    size_t least_base[MAX_CLASSES]; /* no lower base has room for a child on this class */
};

static void assign_classes(struct trie *trie, const struct pool *keys, bool fold_ascii) {
    bool used[256] = {0};
    for (size_t i = 0, size = pool_bytes(keys); i < size; i++)
        used[(uint8_t)keys->bytes[i]] = true;
    trie->other_class = 1;
    for (int byte = 0; byte < 256; byte++)
        trie->classes[byte] = used[byte] ? (uint16_t)trie->other_class++ : 0;
    for (int byte = 0; byte < 256; byte++)
        if (!used[byte])
            trie->classes[byte] = (uint16_t)trie->other_class;
    for (int byte = 'A'; fold_ascii && byte <= 'Z'; byte++)
        trie->classes[byte] = trie->classes[byte + 'a' - 'A'];
    for (int byte = 0; byte < 256; byte++)
        trie->small_classes[byte] = (uint8_t)(trie->classes[byte] - 1);
}

static bool grow_bits(uint64_t **bits, size_t old_count, size_t count) {
    uint64_t *grown = realloc(*bits, count / 8);
    if (!grown)
        return false;
    memset(grown + old_count / 64, 0, (count - old_count) / 8);
    *bits = grown;
    return true;
}

static bool grow_nodes(struct shaper *s, size_t wanted) {
    size_t capacity = (wanted + 63) & ~(size_t)63;
    if (capacity >= TRIE_TAIL || !grow_bits(&s->taken, s->capacity, capacity) ||
        !grow_bits(&s->bases, s->capacity, capacity))
        return false;
    struct node *nodes = pages_alloc(capacity * sizeof *nodes);
    if (!nodes)
        return false;
    if (s->cleared)
        memcpy(nodes, s->trie->nodes, s->cleared * sizeof *nodes);
    free(s->trie->nodes);
    s->trie->nodes = nodes;
    s->capacity = capacity;
    return true;
}

/* Keeps MARGIN vacant nodes beyond the last. Memory further on is not touched, and so costs nothing. */
static bool keep_margin(struct shaper *s) {
    if (LIKELY(s->top + MARGIN <= s->cleared))
        return true;
    size_t wanted = s->top + 2 * (size_t)MARGIN;
    if (wanted > s->capacity && !grow_nodes(s, wanted + s->capacity))
        return false;
    memset(s->trie->nodes + s->cleared, 0, (wanted - s->cleared) * sizeof(struct node));
    s->cleared = wanted;
    return true;
}

static uint64_t bits_at(const uint64_t *bits, size_t at) {
    return bits[at / 64] >> at % 64 | bits[at / 64 + 1] << 1 << (63 - at % 64);
}

static void set_bit(uint64_t *bits, size_t at) {
    bits[at / 64] |= (uint64_t)1 << at % 64;
}

/* An unused base at which every one of the ascending `symbols` finds a vacant node. Tries 64 bases at a time. */
ALWAYS_INLINE uint32_t find_base(struct shaper *s, const uint16_t *symbols, size_t count) {
    size_t first = MAX(s->least_base[symbols[0]] + SEARCH_WINDOW, s->top) - SEARCH_WINDOW;
    for (size_t base = first;; base += 64) {
        uint64_t fits = ~bits_at(s->bases, base);
        for (size_t i = 0; i < count && fits; i++)
            fits &= ~bits_at(s->taken, base + symbols[i]);
        if (!fits)
            continue;
        base += (size_t)__builtin_ctzll(fits);
        if (count == 1)
            s->least_base[symbols[0]] = base + 1;
        return (uint32_t)base;
    }
}

/* Returns the parent's base, or 0 if memory runs out. */
ALWAYS_INLINE uint32_t add_children(struct shaper *s, uint32_t parent, uint32_t depth, const uint16_t *symbols,
                                    size_t count) {
    uint32_t base = find_base(s, symbols, count);
    struct node *nodes = s->trie->nodes;
    set_bit(s->bases, base);
    nodes[parent].base = base;
    for (size_t i = 0; i < count; i++) {
        uint32_t symbol = symbols[i];
        set_bit(s->taken, base + symbol);
        nodes[base + symbol] = (struct node){.fail = parent, .check = symbol, .live_depth = depth + 1};
    }
    s->top = MAX(s->top, (size_t)base + symbols[count - 1] + 1);
    return keep_margin(s) ? base : 0;
}

/* Lays out the rest of the only key below a node. */
static bool add_single(struct shaper *s, struct range range) {
    struct trie *trie = s->trie;
    struct item item = s->items[range.low];
    size_t rest = item.length - range.depth;
    if (range.depth && rest >= s->shortest_tail) {
        trie->nodes[range.node].base = TRIE_TAIL | (uint32_t)(trie->key_ends[item.id - 1] - rest);
        trie->tail_count++;
        return true;
    }
    for (uint32_t depth = range.depth; depth < item.length; depth++) {
        if (depth % 8 == 0)
            item.bytes = load64(pool_get(s->keys, item.id - 1).data + depth);
        uint16_t symbol = trie->classes[item.bytes >> depth % 8 * 8 & 0xFF];
        uint32_t base = add_children(s, range.node, depth, &symbol, 1);
        if (!base)
            return false;
        range.node = base + symbol;
    }
    trie->nodes[range.node].out = item.id;
    return true;
}

/* The class of a key's byte at `depth`; 0 if it ends there. */
static uint16_t symbol_at(const struct trie *trie, const struct item *item, uint32_t depth) {
    return item->length == depth ? 0 : trie->classes[item->bytes >> depth % 8 * 8 & 0xFF];
}

/* The distinct symbols of a range, ascending, and where the keys of each end. */
struct groups {
    uint16_t symbols[MAX_CLASSES];
    uint32_t ends[MAX_CLASSES];
    size_t count;
};

/* Both sorts are stable, which keeps equal keys in the order of their numbers. */
static void sort_small(struct shaper *s, struct range range, struct groups *groups) {
    struct item *items = s->items + range.low;
    uint16_t symbols[SMALL_RANGE] = {0};
    uint32_t count = range.high - range.low;
    for (uint32_t i = 0; i < count; i++) {
        struct item item = items[i];
        uint16_t symbol = symbol_at(s->trie, &item, range.depth);
        uint32_t at = i;
        for (; at > 0 && symbols[at - 1] > symbol; at--) {
            symbols[at] = symbols[at - 1];
            items[at] = items[at - 1];
        }
        symbols[at] = symbol;
        items[at] = item;
    }
    for (uint32_t i = 0; i < count; i++) {
        groups->symbols[groups->count] = symbols[i];
        groups->ends[groups->count] = range.low + i + 1;
        groups->count += i + 1 == count || symbols[i + 1] != symbols[i];
    }
}

static void sort_large(struct shaper *s, struct range range, struct groups *groups) {
    uint32_t offsets[MAX_CLASSES] = {0}, total = 0;
    for (uint32_t i = range.low; i < range.high; i++)
        offsets[symbol_at(s->trie, &s->items[i], range.depth)]++;
    for (uint32_t symbol = 0; symbol < s->trie->other_class; symbol++) {
        uint32_t count = offsets[symbol];
        offsets[symbol] = total;
        total += count;
        groups->symbols[groups->count] = (uint16_t)symbol;
        groups->ends[groups->count] = range.low + total;
        groups->count += count != 0;
    }
    if (groups->count == 1)
        return;
    for (uint32_t i = range.low; i < range.high; i++)
        s->spare[offsets[symbol_at(s->trie, &s->items[i], range.depth)]++] = s->items[i];
    memcpy(s->items + range.low, s->spare, total * sizeof *s->items);
}

static bool push(struct shaper *s, struct range range) {
    size_t tier = (size_t)(31 - __builtin_clz(range.high - range.low)) / 2;
    struct stack *stack = &s->stacks[MIN(tier, TIERS - 1)];
    if (!ARRAY_RESERVE(stack->ranges, stack->capacity, stack->count + 1))
        return false;
    stack->ranges[stack->count++] = range;
    return true;
}

static bool split(struct shaper *s, struct range range) {
    struct groups groups;
    groups.count = 0;
    if (range.depth % 8 == 0)
        for (uint32_t i = range.low; i < range.high; i++)
            s->items[i].bytes = load64(pool_get(s->keys, s->items[i].id - 1).data + range.depth);
    (range.high - range.low <= SMALL_RANGE ? sort_small : sort_large)(s, range, &groups);

    size_t first = groups.count && groups.symbols[0] == 0;
    if (first) {
        s->trie->nodes[range.node].out = s->items[range.low].id;
        for (uint32_t i = range.low + 1; i < groups.ends[0]; i++)
            s->trie->links[s->items[i - 1].id].next = s->items[i].id;
    }
    if (first == groups.count)
        return true;
    uint32_t base = add_children(s, range.node, range.depth, groups.symbols + first, groups.count - first);
    bool ok = base != 0;
    for (size_t i = groups.count; ok && i-- > first;)
        ok = push(s, (struct range){base + groups.symbols[i], range.depth + 1, i ? groups.ends[i - 1] : range.low,
                                    groups.ends[i]});
    return ok;
}

static bool add_keys(struct shaper *s) {
    for (uint32_t i = 0; i < s->keys->count; i++) {
        uint32_t length = (uint32_t)pool_get(s->keys, i).length;
        s->items[i] = (struct item){.id = i + 1, .length = length};
        s->trie->links[i + 1].length = length;
    }
    set_bit(s->taken, 0); /* the root */
    set_bit(s->bases, 0); /* the base of leaves */
    bool ok = split(s, (struct range){0, 0, 0, (uint32_t)s->keys->count});
    for (size_t tier = TIERS; tier-- > 0;) {
        for (struct stack *stack = &s->stacks[tier]; ok && stack->count;) {
            struct range range = stack->ranges[--stack->count];
            ok = range.high - range.low == 1 ? add_single(s, range) : split(s, range);
        }
    }
    return ok;
}

static bool add_cells(struct trie *trie, const struct pool *keys) {
    trie->cells = pages_zeroed(pool_bytes(keys) + POOL_SLACK);
    trie->key_index = malloc((pool_bytes(keys) / KEY_INDEX_STEP + 1) * sizeof *trie->key_index);
    if (!trie->cells || !trie->key_index)
        return false;
    for (size_t number = 0, step = 0; number < keys->count; number++) {
        trie->cells[keys->ends[number] - 1] = CELL_LAST;
        for (; step * KEY_INDEX_STEP < keys->ends[number]; step++)
            trie->key_index[step] = (uint32_t)number;
    }
    return true;
}

bool trie_shape(struct trie *trie, const struct pool *keys, bool fold_ascii, size_t shortest_tail) {
    struct shaper s = {.trie = trie, .keys = keys, .shortest_tail = shortest_tail, .top = 1};
    assign_classes(trie, keys, fold_ascii);
    trie->key_count = keys->count;
    trie->key_bytes = (const uint8_t *)keys->bytes;
    trie->key_ends = keys->ends;
    trie->links = pages_zeroed((keys->count + 1) * sizeof *trie->links);
    s.items = pages_alloc(keys->count * sizeof *s.items);
    s.spare = pages_alloc(keys->count * sizeof *s.spare);
    size_t expected = MIN(pool_bytes(keys), MAX(4 * keys->count, MIB)) + 3 * (size_t)MARGIN;
    bool ok = trie->links && s.items && s.spare && grow_nodes(&s, expected) && keep_margin(&s) && add_keys(&s);
    trie->node_count = s.top + trie->other_class;
    /* What a small trie did not use would be most of its memory. A large one has never touched that. */
    struct node *fitted =
        ok && s.capacity * sizeof *fitted < HUGE_PAGE ? realloc(trie->nodes, trie->node_count * sizeof *fitted) : NULL;
    trie->nodes = fitted ? fitted : trie->nodes;
    free(s.items);
    free(s.spare);
    for (size_t tier = 0; tier < TIERS; tier++)
        free(s.stacks[tier].ranges);
    free(s.taken);
    free(s.bases);
    return ok && (!trie->tail_count || add_cells(trie, keys));
}
