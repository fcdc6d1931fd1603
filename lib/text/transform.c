#include "lib/text/transform.h"

#include "base/utf8.h"
#include "lib/text/unicode.h"

enum { FOLDS_AT_ONCE = 4096, COPY_AHEAD = 256 };

/* The text is copied ahead, and folded in the copy for as long as the lengths agree. */
struct folding {
    const uint8_t *from;
    size_t length;
    uint8_t *copy;         /* NULL until something folds */
    size_t copied, gained; /* bytes of `from`; and how much longer the copy is (modulo 2^64) */
};

static bool add_shift(struct transform *t, search_offset at, uint64_t change) {
    if (!QUEUE_RESERVE(t->shifts, 1))
        return false;
    uint64_t ahead = QUEUE_LENGTH(t->shifts) ? t->shifts.items[t->shifts.end - 1].ahead : t->ahead;
    t->shifts.items[t->shifts.end++] = (struct shift){at, ahead + change};
    return true;
}

static bool fold_character(struct transform *t, struct folding *f, const struct unicode *u, size_t at) {
    uint32_t c = 0;
    int size = utf8_decode(f->from + at, f->length - at, &c);
    if (size <= 0)
        return true;
    if (f->copied < at + (size_t)size) {
        size_t end = MIN(f->length, at + COPY_AHEAD);
        memcpy(f->copy + (f->copied + f->gained), f->from + f->copied, end - f->copied);
        f->copied = end;
    }
    size_t written = utf8_encode(unicode_fold(u, c), f->copy + (at + f->gained));
    if (written == (size_t)size)
        return true;
    f->copied = at + (size_t)size;
    f->gained += written - (size_t)size;
    return add_shift(t, t->produced + f->copied + f->gained, (uint64_t)size - written);
}

static struct slice fold(struct transform *t, const struct kernels *kernels, struct slice text) {
    const struct unicode *u = unicode_tables();
    struct folding f = {.from = (const uint8_t *)text.data, .length = text.length};
    for (size_t at = 0; at < text.length; at += FOLDS_AT_ONCE) {
        uint32_t offsets[FOLDS_AT_ONCE + KERNEL_SPILL];
        size_t count = kernels->find_folds(u->fold_map, f.from + at, MIN(text.length - at, FOLDS_AT_ONCE + 1), offsets);
        /* Folding makes a character half as long again at most. */
        if (count && !f.copy && !(f.copy = (uint8_t *)buf_room(&t->copy, text.length + text.length / 2 + 4)))
            return (struct slice){0};
        for (size_t i = 0; i < count; i++)
            if (!fold_character(t, &f, u, at + offsets[i]))
                return (struct slice){0};
    }
    if (!f.copy)
        return text;
    memcpy(f.copy + (f.copied + f.gained), f.from + f.copied, text.length - f.copied);
    return (struct slice){(const char *)f.copy, text.length + f.gained};
}

struct slice transform_fold_block(struct transform *t, const struct window *text, const struct kernels *kernels,
                                  size_t most) {
    bool straddles = t->taken < text->start;
    input_offset end = MIN(text->whole_end, t->taken + (straddles ? sizeof t->joint : most));
    struct slice block = {(const char *)t->joint, end - t->taken};
    if (straddles)
        window_copy(text, t->taken, end, t->joint);
    else
        block = window_piece(text, t->taken, end);
    if (end < text->whole_end)
        block.length -= utf8_unfinished(block.data, block.length);
    t->taken += block.length;
    block = fold(t, kernels, block);
    t->produced += block.length;
    return block;
}

input_offset transform_find_offset(const struct transform *t, search_offset at) {
    size_t low = t->shifts.first, high = t->shifts.end;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (t->shifts.items[middle].at <= at)
            low = middle + 1;
        else
            high = middle;
    }
    return at + (low > t->shifts.first ? t->shifts.items[low - 1].ahead : t->ahead);
}

void transform_trim(struct transform *t) {
    buf_free(&t->copy);
    QUEUE_TRIM(t->shifts);
}

size_t transform_memory(const struct transform *t) {
    return t->copy.capacity + QUEUE_MEMORY(t->shifts);
}
