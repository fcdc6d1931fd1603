#include "base/buf.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

int slice_compare(struct slice a, struct slice b) {
    int order = a.length && b.length ? memcmp(a.data, b.data, MIN(a.length, b.length)) : 0;
    return order ? order : (a.length > b.length) - (a.length < b.length);
}

bool slice_is_caseless(struct slice s, const char *text) {
    return s.length == strlen(text) && (s.length == 0 || strncasecmp(s.data, text, s.length) == 0);
}

bool slice_starts(struct slice s, const char *prefix) {
    size_t length = strlen(prefix);
    return s.length >= length && slice_is((struct slice){s.data, length}, prefix);
}

struct slice slice_trim(struct slice s) {
    while (s.length && (s.data[0] == ' ' || s.data[0] == '\t'))
        s = slice_from(s, 1);
    while (s.length && (s.data[s.length - 1] == ' ' || s.data[s.length - 1] == '\t'))
        s.length--;
    return s;
}

struct slice slice_split(struct slice *s, char separator) {
    struct slice piece = *s;
    const char *found = s->length ? memchr(s->data, separator, s->length) : NULL;
    if (found)
        piece.length = (size_t)(found - s->data);
    *s = found ? slice_from(*s, piece.length + 1) : (struct slice){0};
    return piece;
}

bool slice_to_number(struct slice s, uint64_t *number) {
    uint64_t value = 0;
    for (size_t i = 0; i < s.length; i++) {
        unsigned digit = (unsigned)(s.data[i] - '0');
        if (digit > 9 || __builtin_mul_overflow(value, 10, &value) || __builtin_add_overflow(value, digit, &value))
            return false;
    }
    *number = value;
    return s.length > 0;
}

bool array_grow(void *pointer, size_t *capacity, size_t need, size_t item_size) {
    size_t wanted = MAX(MAX(need, 8), *capacity + *capacity / 2);
    if (wanted > SIZE_MAX / 2 / item_size)
        return false;
    void *items;
    memcpy(&items, pointer, sizeof items);
    items = realloc(items, wanted * item_size);
    if (!items)
        return false;
    memcpy(pointer, &items, sizeof items);
    *capacity = wanted;
    return true;
}

bool buf_grow(struct buf *b, size_t more) {
    if (!b->failed)
        b->failed = more > SIZE_MAX / 4 || !array_grow(&b->data, &b->capacity, MAX(b->length + more + 1, 32), 1);
    return !b->failed;
}

void buf_vprintf(struct buf *b, const char *format, va_list arguments) {
    va_list copy;
    va_copy(copy, arguments);
    int length = vsnprintf(NULL, 0, format, copy);
    va_end(copy);
    char *to = length < 0 ? NULL : buf_room(b, (size_t)length);
    if (to)
        b->length += (size_t)vsnprintf(to, (size_t)length + 1, format, arguments);
}

void buf_printf(struct buf *b, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    buf_vprintf(b, format, arguments);
    va_end(arguments);
}

char *buf_string(struct buf *b) {
    char *end = buf_room(b, 0);
    if (!end)
        return NULL;
    *end = '\0';
    return b->data;
}

void buf_drop(struct buf *b, size_t length) {
    b->length -= length;
    if (b->length && length)
        memmove(b->data, b->data + length, b->length);
}

void buf_shrink(struct buf *b, size_t spare) {
    size_t capacity = b->length + spare + 1;
    char *smaller = capacity < b->capacity && capacity > 1 ? realloc(b->data, capacity) : NULL;
    if (capacity == 1 && !b->failed)
        buf_free(b);
    if (smaller) {
        b->data = smaller;
        b->capacity = capacity;
    }
}

void buf_free(struct buf *b) {
    free(b->data);
    *b = (struct buf){0};
}

void *duplicate(const void *bytes, size_t size) {
    void *copy = bytes ? malloc(MAX(size, 1)) : NULL;
    return copy ? memcpy(copy, bytes, size) : NULL;
}
