/* The input is taken a piece at a time. Vector code copies the piece, translating its ASCII, and lists the other
 * characters that need a look. Most of those are patched in the copy, with DROPPED_BYTE for the bytes that they lose.
 * Vector code then squeezes those out, with any repeated spaces. Only a cluster that cannot be patched interrupts this:
 * the stretch before it is flushed, and it is written by itself. */
#include "lib/text/rewrite.h"

#include "base/utf8.h"
#include "lib/text/cluster.h"

/* So a run of dropped text that is too long always reaches a piece's border, where it is measured. */
enum { PIECE = MAX_DROPPED_BYTES };

enum outcome { GO_ON, END_PIECE, END_BLOCK, OUT_OF_MEMORY };

struct pass {
    struct rewriter *r;
    const struct normalizer *n;
    const struct kernels *kernels;
    const uint8_t *input;
    size_t length;
    bool more, collapses;
    size_t done;   /* the input before this is written */
    size_t closed; /* no character after this can join one before it */
    bool copying;  /* the output is in r->copy; until then it is the input itself */

    size_t start, end;      /* of the piece */
    bool patched, squeezes; /* `edited` differs from the piece; and may have bytes to squeeze out */
    uint8_t edited[PIECE + 2 * KERNEL_SPILL];
};

/* ---- Writing ---- */

static void start_copying(struct pass *p) {
    if (!p->copying)
        buf_add(&p->r->copy, p->input, p->done);
    p->copying = true;
}

static bool reserve(struct pass *p, size_t bytes, size_t origins) {
    return (!p->copying || buf_room(&p->r->copy, bytes + 1 + KERNEL_SPILL)) &&
           QUEUE_RESERVE(p->r->map.origins, origins + 1);
}

/* What came from `at` must not join what was last written: too much was dropped between them, or it is a stray byte. */
static bool needs_barrier(const struct pass *p, size_t at) {
    uint64_t dropped = p->r->kept_end == NO_OFFSET ? 0 : p->r->taken + at - p->r->kept_end;
    return dropped > MAX_DROPPED_BYTES || (dropped && at < p->length && utf8_is_continuation(p->input[at]));
}

/* Call before writing what came from `at`, with room reserved. */
static void bar_if_needed(struct pass *p, size_t at) {
    if (LIKELY(!needs_barrier(p, at)))
        return;
    start_copying(p);
    buf_char(&p->r->copy, (char)BARRIER_BYTE);
    offset_map_add(&p->r->map, ORIGIN_ATOMIC, p->r->taken + at, 0, 1);
    p->r->kept_end = NO_OFFSET;
}

static void write_level(struct pass *p, const uint8_t *bytes, size_t length) {
    bar_if_needed(p, p->done);
    if (p->copying)
        buf_add(&p->r->copy, bytes, length);
    offset_map_add(&p->r->map, ORIGIN_LEVEL, p->r->taken + p->done, 0, length);
    p->r->kept_end = p->r->taken + p->done + length;
    p->r->after_space = bytes[length - 1] == ' ';
}

/* The end of the character that has the byte at `at`. */
static size_t character_end(const struct pass *p, size_t at) {
    size_t lead = at;
    uint32_t c;
    while (lead > p->done && at - lead < 3 && utf8_is_continuation(p->input[lead]))
        lead--;
    int size = utf8_decode(p->input + lead, p->length - lead, &c);
    return MAX(lead + MAX(size, 0), at + 1);
}

static void write_squeezed(struct pass *p, const uint8_t *bytes, size_t length) {
    struct rewriter *r = p->r;
    struct squeezed groups[PIECE / 64];
    size_t first = 0, count = (length + 63) / 64;
    uint8_t *out = (uint8_t *)r->copy.data + r->copy.length;
    size_t written = p->kernels->squeeze(bytes, length, p->collapses, &r->after_space, out, groups);
    if (!written)
        return;
    while (!groups[first].kept)
        first++;
    while (!groups[count - 1].kept)
        count--;
    size_t from = p->done + 64 * first + (size_t)__builtin_ctzll(groups[first].kept);
    if (UNLIKELY(needs_barrier(p, from)))
        memmove(out + 1, out, written);
    bar_if_needed(p, from);
    r->copy.length += written;
    for (size_t i = first; i < count; i++) {
        /* A group that lost nothing may still hold padding, kept before a stray byte. transform_is_level must not pass
         * it. */
        bool level = normalizer_has_clusters(p->n) && groups[i].count == MIN(length - 64 * i, 64);
        if (groups[i].count)
            offset_map_add(&r->map, level ? ORIGIN_LEVEL : ORIGIN_SQUEEZED, r->taken + p->done + 64 * i, groups[i].kept,
                           groups[i].count);
    }
    r->kept_end =
        r->taken + character_end(p, p->done + 64 * count - 1 - (size_t)__builtin_clzll(groups[count - 1].kept));
}

/* Writes the piece from `done` up to `to`. False if memory runs out. */
static bool flush(struct pass *p, size_t to) {
    if (to <= p->done)
        return true;
    size_t length = to - p->done;
    bool squeezes = p->squeezes || (p->collapses && p->r->after_space && p->input[p->done] == ' ');
    const uint8_t *bytes = p->patched || squeezes ? p->edited + (p->done - p->start) : p->input + p->done;
    if (p->patched || squeezes)
        start_copying(p);
    if (!reserve(p, length, length / 64 + 1))
        return false;
    (squeezes ? write_squeezed : write_level)(p, bytes, length);
    p->done = to;
    return true;
}

static size_t collapse_spaces(uint8_t *to, const uint8_t *from, size_t length, bool after_space) {
    size_t kept = 0;
    for (size_t i = 0; i < length; after_space = from[i++] == ' ') {
        to[kept] = from[i];
        kept += !(after_space && from[i] == ' ');
    }
    return kept;
}

/* Writes these bytes for the input up to `to`. */
static bool write_atomic(struct pass *p, size_t to, const uint8_t *bytes, size_t length) {
    uint8_t collapsed[MAX_CLUSTER_BYTES];
    if (p->collapses && length && memchr(bytes, ' ', length)) {
        length = collapse_spaces(collapsed, bytes, length, p->r->after_space);
        bytes = collapsed;
    }
    start_copying(p);
    if (length) {
        if (!reserve(p, length, 1))
            return false;
        bar_if_needed(p, p->done);
        buf_add(&p->r->copy, bytes, length);
        offset_map_add(&p->r->map, ORIGIN_ATOMIC, p->r->taken + p->done, to - p->done, length);
        p->r->kept_end = p->r->taken + to;
        p->r->after_space = bytes[length - 1] == ' ';
    }
    p->done = p->closed = to;
    return true;
}

/* ---- The characters that need a look ---- */

/* Puts what the character becomes in its place, padded to its size. */
static void patch(struct pass *p, size_t at, size_t size, const struct char_rule *rule) {
    uint8_t *to = p->edited + (at - p->start);
    uint32_t own = (uint32_t)(((uint64_t)1 << 8 * size) - 1), used = (uint32_t)(((uint64_t)1 << 8 * rule->length) - 1);
    uint32_t bytes = load32(rule->bytes) | ~used;
    if (size == 2)
        memcpy(to, (uint8_t[]){(uint8_t)bytes, (uint8_t)(bytes >> 8)}, 2);
    else
        store32(to, (bytes & own) | (load32(to) & ~own));
    p->patched = true;
    p->squeezes |= rule->length < size || p->collapses;
}

_Static_assert(DROPPED_BYTE == 0xFF, "patch pads with set bits");

static enum outcome write_cluster(struct pass *p, size_t at, const struct cluster_reading *cluster) {
    uint8_t bytes[MAX_CLUSTER_BYTES];
    if (cluster->unchanged && at + cluster->length <= p->end) {
        p->closed = at + cluster->length;
        return GO_ON;
    }
    if (!flush(p, at))
        return OUT_OF_MEMORY;
    if (cluster->unchanged)
        return END_PIECE;
    unsigned flags = cluster->rule->flags;
    bool known = cluster->count == 1 && (flags & RULE_CHANGES) && !(p->n->steps.map_count && (flags & RULE_UNCOMPOSED));
    size_t length =
        known ? cluster->rule->length : steps_apply(&p->n->steps, cluster->characters, cluster->count, bytes);
    if (length == SIZE_MAX || !write_atomic(p, at + cluster->length, known ? cluster->rule->bytes : bytes, length))
        return OUT_OF_MEMORY;
    return p->r->copy.length > 2 * p->length ? END_BLOCK : GO_ON;
}

/* Where the character before `at` starts, if something could join it; else `at`. */
static size_t open_character(const struct pass *p, size_t at) {
    size_t least = MAX(p->done, p->closed);
    for (size_t size = 1; size <= 4 && least + size <= at; size++) {
        uint32_t c = 0;
        if (!utf8_is_continuation(p->input[at - size]))
            return utf8_decode(p->input + at - size, size, &c) == (int)size && takes_marks(c) ? at - size : at;
    }
    return at;
}

/* For a character that may join the one before it, or that cannot be patched. */
static enum outcome take_cluster(struct pass *p, size_t at, size_t size, const struct char_rule *rule) {
    struct cluster_reading cluster;
    for (size_t from = rule->flags & RULE_MAY_JOIN ? open_character(p, at) : at;; from = at) {
        if (from == at && (rule->flags & RULE_PASSED_OVER))
            return flush(p, at) && write_atomic(p, at + size, NULL, 0) ? GO_ON : OUT_OF_MEMORY;
        enum cluster_result result = read_cluster(p->n, p->input + from, p->length - from, p->more, &cluster);
        if (result != CLUSTER_WHOLE)
            return result == CLUSTER_UNFINISHED && flush(p, from) ? END_BLOCK : OUT_OF_MEMORY;
        if (from + cluster.length > at)
            return write_cluster(p, from, &cluster);
    }
}

/* ---- Pieces ---- */

static size_t find_looks(const struct pass *p, uint32_t *offsets) {
    const uint8_t *text = p->input + p->start;
    size_t length = p->end - p->start, count = 0;
    if (!p->n->looks_at_ascii)
        return p->kernels->find_folds(p->n->look_map, text, length, offsets);
    for (size_t at = 0; at < length; at++) {
        unsigned bit = fold_map_bit(text[at], text[at + (at + 1 < length)]);
        if (text[at] < 0x80 ? p->n->ascii_looks[text[at]]
                            : text[at] >= 0xC0 && (p->n->look_map[bit / 8] >> bit % 8 & 1))
            offsets[count++] = (uint32_t)at;
    }
    return count;
}

/* The usual case in the alphabets of Europe: characters of two bytes that become one or two. Patches those from the
 * `first`th on, and returns where it stopped. */
static size_t patch_pairs(struct pass *p, const uint32_t *offsets, size_t first, size_t count) {
    const uint8_t *text = p->input + p->start;
    const uint16_t *patches = p->n->table->patches;
    const size_t last = p->end - p->start - 1;
    size_t i = first;
    unsigned drops = 0;
    for (; i < count && offsets[i] < last; i++) {
        unsigned lead = text[offsets[i]] - 0xC0U, trail = text[offsets[i] + 1] - 0x80U;
        uint8_t pair[2];
        if ((lead >= 0x20) | (trail >= 0x40) || !patches[lead << 6 | trail])
            break;
        memcpy(pair, &patches[lead << 6 | trail], 2);
        memcpy(p->edited + offsets[i], pair, 2);
        drops |= pair[1] == DROPPED_BYTE;
    }
    p->patched |= i > first;
    p->squeezes |= drops || (i > first && p->collapses);
    return i;
}

static enum outcome take_looks(struct pass *p, const uint32_t *offsets, size_t count) {
    const unsigned unpatchable = RULE_MAY_JOIN | RULE_ATOMIC | (p->n->steps.map_count ? RULE_UNCOMPOSED : 0);
    for (size_t i = 0; i < count; i++) {
        if (!p->n->steps.map_count && p->start + offsets[i] >= p->closed &&
            (i = patch_pairs(p, offsets, i, count)) == count)
            break;
        size_t at = p->start + offsets[i];
        uint32_t c = 0;
        int size = at < p->closed ? 0 : utf8_decode(p->input + at, p->length - at, &c);
        if (size <= 0)
            continue;
        const struct char_rule *rule = normalizer_rule(p->n, c);
        enum outcome outcome = !rule                                 ? OUT_OF_MEMORY
                               : UNLIKELY(rule->flags & unpatchable) ? take_cluster(p, at, size, rule)
                                                                     : GO_ON;
        if (outcome != GO_ON)
            return outcome;
        if ((rule->flags & (unpatchable | RULE_CHANGES)) == RULE_CHANGES)
            patch(p, at, size, rule);
    }
    return GO_ON;
}

static enum outcome take_piece(struct pass *p) {
    uint32_t offsets[PIECE + KERNEL_SPILL];
    p->start = p->done;
    p->end = MIN(p->length, p->start + PIECE);
    bool last = p->end == p->length;
    size_t count = find_looks(p, offsets); /* first, since a read of the far end would wait for memory */
    p->end -= last ? 0 : utf8_unfinished(p->input + p->start, PIECE);
    count -= count && p->start + offsets[count - 1] >= p->end;
    p->patched = (count || p->n->translates || p->collapses) &&
                 p->kernels->translate(p->n->translates ? p->n->ascii : NULL, p->input + p->start, p->end - p->start,
                                       p->collapses, p->edited);
    p->squeezes = p->patched;
    enum outcome outcome = take_looks(p, offsets, count);
    if (outcome != GO_ON)
        return outcome;
    bool open = normalizer_has_clusters(p->n) && (!last || p->more);
    return !flush(p, open ? open_character(p, p->end) : p->end) ? OUT_OF_MEMORY : last ? END_BLOCK : END_PIECE;
}

struct slice rewrite_text(struct rewriter *r, const struct normalizer *normalizer, const struct kernels *kernels,
                          struct slice input, bool more) {
    struct pass p;
    memset(&p, 0, offsetof(struct pass, edited));
    p.r = r;
    p.n = normalizer;
    p.kernels = kernels;
    p.input = (const uint8_t *)input.data;
    p.length = input.length;
    p.more = more;
    p.collapses = normalizer->steps.names & ACM_STEP_SPACES;
    r->copy.length = 0;
    enum outcome outcome = END_PIECE;
    while (outcome == END_PIECE && p.done < p.length)
        outcome = take_piece(&p);
    if (outcome == OUT_OF_MEMORY || !reserve(&p, 0, 0))
        return (struct slice){0};
    bar_if_needed(&p, p.done);
    r->taken += p.done;
    return r->copy.failed ? (struct slice){0} : p.copying ? buf_slice(&r->copy) : (struct slice){input.data, p.done};
}
