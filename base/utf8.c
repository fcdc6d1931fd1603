#include "base/utf8.h"

size_t utf8_valid_prefix(const void *text, size_t length) {
    const uint8_t *bytes = text;
    size_t at = 0;
    while (at < length) {
        /* The last word may overlap the one before. */
        if (length >= 8 && !(load64(bytes + MIN(at, length - 8)) & 0x8080808080808080)) {
            at = MIN(at + 8, length);
            continue;
        }
        uint32_t character;
        int size = utf8_decode(bytes + at, length - at, &character);
        if (size <= 0)
            break;
        at += (size_t)size;
    }
    return at;
}

size_t utf8_unfinished(const void *text, size_t length) {
    const uint8_t *bytes = text;
    for (size_t back = 1; back <= MIN(length, 3); back++) {
        uint32_t character;
        if (!utf8_is_continuation(bytes[length - back]))
            return utf8_decode(bytes + length - back, back, &character) == UTF8_UNFINISHED ? back : 0;
    }
    return 0;
}

size_t utf8_count(struct slice text) {
    size_t count = 0, i = 0;
    for (; i + 8 <= text.length; i += 8) {
        uint64_t bytes = load64(text.data + i), starts = (~bytes >> 7 | bytes >> 6) & 0x0101010101010101;
        count += starts * 0x0101010101010101 >> 56;
    }
    for (; i < text.length; i++)
        count += !utf8_is_continuation((uint8_t)text.data[i]);
    return count;
}

/* The size of the space that `text` starts with, or 0. */
static size_t space_at(const char *text, size_t length) {
    uint32_t c = 0;
    int size = length ? utf8_decode((const uint8_t *)text, length, &c) : 0;
    bool space = c == ' ' || c == '\t' || c == 0xA0 || (c >= 0x2000 && c <= 0x200B) || c == 0x200E || c == 0x200F ||
                 c == 0x202F || c == 0x3000 || c == 0xFEFF;
    return space ? size : 0;
}

struct slice utf8_trim(struct slice text) {
    for (size_t size; (size = space_at(text.data, text.length));)
        text = slice_from(text, size);
    for (size_t size = 1; size <= MIN(text.length, 3); size++) {
        if (space_at(text.data + (text.length - size), size) == size) {
            text.length -= size;
            size = 0;
        }
    }
    return text;
}
