#include "lib/fold.h"

#include "base/utf8.h"
#include "lib/unicode.h"

static bool add_shift(struct fold *fold, uint64_t at, uint64_t change) {
    if (!ARRAY_RESERVE(fold->shifts, fold->capacity, fold->count + 1))
        return false;
    uint64_t ahead = fold->count ? fold->shifts[fold->count - 1].ahead : fold->ahead;
    fold->shifts[fold->count++] = (struct shift){at, ahead + change};
    return true;
}

struct slice fold_block(struct fold *fold, const struct kernels *kernels, struct slice text, uint64_t at,
                        uint32_t *places) {
    const struct unicode *u = unicode_tables();
    const uint8_t *from = (const uint8_t *)text.data;
    size_t count = kernels->find_folds(u->fold_map, from, text.length, places);
    if (!count)
        return text;
    uint8_t *copy = (uint8_t *)buf_room(&fold->copy, fold_bound(text.length) + 4);
    if (!copy)
        return (struct slice){0};
    /* The text is copied ahead, and folded in place for as long as lengths agree: [0, copied) has been. */
    size_t copied = 0, gained = 0;
    for (size_t i = 0; i < count; i++) {
        size_t place = places[i];
        uint32_t c = 0;
        int size = utf8_decode(from + place, text.length - place, &c);
        if (size <= 0)
            continue;
        if (copied < place + (size_t)size) {
            size_t end = MIN(text.length, place + 256);
            memcpy(copy + (copied + gained), from + copied, end - copied);
            copied = end;
        }
        size_t written = utf8_encode(unicode_fold(u, c), copy + (place + gained));
        if (written == (size_t)size)
            continue;
        copied = place + (size_t)size;
        gained += written - (size_t)size;
        if (!add_shift(fold, at + copied + gained, (uint64_t)size - written))
            return (struct slice){0};
    }
    memcpy(copy + (copied + gained), from + copied, text.length - copied);
    return (struct slice){(const char *)copy, text.length + gained};
}

/* How many shifts apply at an offset. */
static size_t shifts_before(const struct fold *fold, uint64_t at) {
    size_t low = 0, high = fold->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (fold->shifts[middle].at <= at)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint64_t fold_search(const struct fold *fold, uint64_t at) {
    size_t count = shifts_before(fold, at);
    return at + (count ? fold->shifts[count - 1].ahead : fold->ahead);
}

void fold_forget(struct fold *fold, uint64_t at) {
    size_t old = shifts_before(fold, at);
    if (!old || old < fold->count - old)
        return;
    fold->ahead = fold->shifts[old - 1].ahead;
    fold->count -= old;
    memmove(fold->shifts, fold->shifts + old, fold->count * sizeof *fold->shifts);
}
