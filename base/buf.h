/* Growable byte buffers and arrays. */
#ifndef BASE_BUF_H
#define BASE_BUF_H

#include <stdarg.h>

#include "base/compiler.h"

/* Bytes that somebody else owns. `data` is NULL when the value is absent, which differs from empty. */
struct slice {
    const char *data;
    size_t length;
};

static inline struct slice slice_of(const char *text) {
    return (struct slice){text, text ? strlen(text) : 0};
}

static inline bool slice_equal(struct slice a, struct slice b) {
    return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

static inline bool slice_is(struct slice s, const char *text) {
    return slice_equal(s, slice_of(text));
}

static inline bool slice_is_ascii(struct slice s) {
    uint8_t bits = 0;
    for (size_t i = 0; i < s.length; i++)
        bits |= (uint8_t)s.data[i];
    return bits < 0x80;
}

static inline struct slice slice_from(struct slice s, size_t skip) {
    return (struct slice){s.data + skip, s.length - skip};
}

/* As memcmp, with the shorter first if one begins the other. */
int slice_compare(struct slice a, struct slice b);
bool slice_is_caseless(struct slice s, const char *text);
bool slice_starts(struct slice s, const char *prefix);
/* Without the spaces and tabs around it. */
struct slice slice_trim(struct slice s);
/* Returns what precedes the first `separator` and leaves the rest in `s`; `s->data` is NULL after the last piece. */
struct slice slice_split(struct slice *s, char separator);
/* Digits only: no sign, no space, no overflow. */
bool slice_to_number(struct slice s, uint64_t *number);

/* In an array of `count` items that is sorted by name: the index of the first whose name is not below `name`. */
static inline size_t lower_bound(const void *array, size_t count, struct slice (*name_at)(const void *, size_t),
                                 struct slice name) {
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (slice_compare(name_at(array, middle), name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A zeroed buffer is empty. A failed allocation sets `failed` and later writes do nothing, so a run of writes needs
 * one check at its end. */
struct buf {
    char *data;
    size_t length, capacity;
    bool failed;
};

bool buf_grow(struct buf *b, size_t more);

/* Room for `more` bytes at the end, or NULL. The caller adds what it wrote to `length`. */
static inline char *buf_room(struct buf *b, size_t more) {
    if (UNLIKELY(b->capacity - b->length <= more || b->failed) && !buf_grow(b, more))
        return NULL;
    return b->data + b->length;
}

static inline void buf_add(struct buf *b, const void *bytes, size_t length) {
    char *to = buf_room(b, length);
    if (to && bytes) {
        memcpy(to, bytes, length);
        b->length += length;
    }
}

static inline void buf_text(struct buf *b, const char *text) {
    buf_add(b, text, strlen(text));
}

static inline void buf_char(struct buf *b, char c) {
    buf_add(b, &c, 1);
}

static inline struct slice buf_slice(const struct buf *b) {
    return (struct slice){b->data ? b->data : "", b->length};
}

void buf_printf(struct buf *b, const char *format, ...) PRINTF_LIKE(2, 3);
void buf_vprintf(struct buf *b, const char *format, va_list arguments) PRINTF_LIKE(2, 0);
/* The contents with a NUL after them, or NULL if a write failed. */
char *buf_string(struct buf *b);
/* Removes the first `length` bytes. */
void buf_drop(struct buf *b, size_t length);
/* Gives back unused capacity beyond `spare` bytes. */
void buf_shrink(struct buf *b, size_t spare);
void buf_free(struct buf *b);

/* A copy to free(). NULL if `bytes` is, or if memory runs out. */
void *duplicate(const void *bytes, size_t size);

/* Makes the array at `*pointer` hold at least `need` items. On failure it is unchanged. */
bool array_grow(void *pointer, size_t *capacity, size_t need, size_t item_size);
#define ARRAY_RESERVE(array, capacity, need) \
    (LIKELY((need) <= (capacity)) || array_grow(&(array), &(capacity), (need), sizeof(__typeof__(*(array)))))

#endif
