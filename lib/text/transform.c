#include "lib/text/transform.h"

#include "base/utf8.h"
#include "lib/text/cluster.h"

enum { JOINT_BYTES = 16 }; /* of a chunk, that are first tried with what was held back of the one before */

/* Up to `most` bytes from `taken` on, in one piece, ending with a whole character. */
static struct slice next_input(struct transform *t, const struct window *text, size_t most) {
    input_offset from = t->rewriter.taken, end = MIN(text->whole_end, from + most);
    struct slice input = {buf_slice(&t->joint).data, end - from};
    if (from >= text->start)
        input = window_piece(text, from, end);
    else if ((input.data = buf_room(&t->joint, input.length)))
        window_copy(text, from, end, (uint8_t *)t->joint.data);
    if (input.data && end < text->whole_end)
        input.length -= utf8_unfinished(input.data, input.length);
    return input;
}

bool transform_block(struct transform *t, const struct normalizer *normalizer, const struct kernels *kernels,
                     const struct window *text, size_t most, struct block *block) {
    const input_offset from = t->rewriter.taken;
    *block = (struct block){slice_of(""), slice_of("")};
    /* A cluster that is longer than the input gets more. */
    for (most = from < text->start ? text->start - from + JOINT_BYTES : most; from < text->whole_end; most *= 2) {
        struct slice input = next_input(t, text, most);
        bool all = from + most >= text->whole_end;
        if (!input.data ||
            !(block->output = rewrite_text(&t->rewriter, normalizer, kernels, input, !(all && text->final))).data)
            return false;
        block->input = (struct slice){input.data, t->rewriter.taken - from};
        if (block->input.length || all)
            break;
    }
    return true;
}

void transform_key(struct transform *t, const struct normalizer *normalizer, struct slice pattern, struct buf *key) {
    size_t start = key->length;
    transform_rewind(t);
    if (!normalizer)
        buf_add(key, pattern.data, pattern.length);
    while (normalizer && t->rewriter.taken < pattern.length && !key->failed) {
        struct slice output =
            rewrite_text(&t->rewriter, normalizer, &kernels_c, slice_from(pattern, t->rewriter.taken), false);
        key->failed |= !output.data;
        buf_add(key, output.data, output.length);
    }
    size_t end = key->length;
    bool folds = !normalizer || normalizer->steps.casing != ACM_CASE_SENSITIVE;
    for (size_t at = key->length = start; at < end; at++) {
        uint8_t byte = (uint8_t)key->data[at];
        key->data[key->length] = (char)(folds && byte >= 'A' && byte <= 'Z' ? byte + 'a' - 'A' : byte);
        key->length += !normalizer || byte != BARRIER_BYTE;
    }
}

/* ---- Offsets ---- */

/* A quick test that nearly every end of a match passes: the chunk has the start of a character here, and not of a mark.
 * The first marks are U+0300 to U+036F, and the next is U+0483. */
static bool is_plain_border(const struct window *text, input_offset at) {
    if (at < text->start || at + 1 >= text->end)
        return false;
    const uint8_t *bytes = text->chunk + (at - text->start);
    return (bytes[0] < 0x80) | ((bytes[0] >= 0xC0) & (bytes[0] < 0xD2) & ((bytes[0] & 0xFE) != 0xCC));
}

/* A cluster that the steps leave as it is has no entry in the map, so its marks are looked for in the input. They have
 * been looked up before, so their rules are there. */
static bool mark_is_at(const struct normalizer *normalizer, const struct window *text, input_offset at) {
    if (!normalizer_has_clusters(normalizer) || is_plain_border(text, at))
        return false;
    struct character c = window_character_at(text, at);
    const struct char_rule *rule = c.code >= 0x300 ? normalizer_rule(normalizer, c.code) : NULL;
    return rule && (rule->flags & RULE_MARK);
}

input_offset transform_match_start(struct transform *t, const struct normalizer *normalizer, const struct window *text,
                                   search_offset at) {
    const struct origin *origin = offset_map_find(&t->rewriter.map, at);
    input_offset start = origin ? origin_byte(origin, at) : 0;
    if (!origin || start < window_first(text)) /* it is settled, so nothing wants it */
        return NO_OFFSET;
    return (origin->kind == ORIGIN_ATOMIC ? at == origin->at : !mark_is_at(normalizer, text, start)) ? start
                                                                                                     : NO_OFFSET;
}

input_offset transform_match_end(struct transform *t, const struct normalizer *normalizer, const struct window *text,
                                 search_offset at) {
    const struct origin *origin = offset_map_find(&t->rewriter.map, at - 1);
    if (origin->kind == ORIGIN_ATOMIC)
        return at == origin_end(&t->rewriter.map, origin) ? origin->from + origin->kept : NO_OFFSET;
    /* If the last character became shorter, the rest of its bytes follow. */
    input_offset end = origin_byte(origin, at - 1) + 1;
    if (LIKELY(is_plain_border(text, end)))
        return end;
    for (int more = 0; more < 3 && !window_character_before(text, end).size; more++)
        end++;
    return mark_is_at(normalizer, text, end) && takes_marks(window_character_before(text, end).code) ? NO_OFFSET : end;
}

input_offset transform_bound(struct transform *t, search_offset at) {
    const struct origin *origin = at < t->rewriter.map.end ? offset_map_find(&t->rewriter.map, at) : NULL;
    return origin ? origin_byte(origin, at) : at < t->rewriter.map.end ? 0 : t->rewriter.taken;
}

void transform_trim(struct transform *t) {
    buf_free(&t->rewriter.copy);
    buf_free(&t->joint);
    QUEUE_TRIM(t->rewriter.map.origins);
}

void transform_free(struct transform *t) {
    transform_rewind(t);
    transform_trim(t);
}

size_t transform_memory(const struct transform *t) {
    return t->rewriter.copy.capacity + t->joint.capacity + QUEUE_MEMORY(t->rewriter.map.origins);
}
