#include "base/base64.h"

const char base64_digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/* A digit's value plus one; 0 for any other byte. */
static const uint8_t values[256] = {
    ['A'] = 1, 2,  3,  4,  5,  6,  7,          8,          9,          10,        11,         12, 13,         14,
    15,        16, 17, 18, 19, 20, 21,         22,         23,         24,        25,         26, ['a'] = 27, 28,
    29,        30, 31, 32, 33, 34, 35,         36,         37,         38,        39,         40, 41,         42,
    43,        44, 45, 46, 47, 48, 49,         50,         51,         52,        ['0'] = 53, 54, 55,         56,
    57,        58, 59, 60, 61, 62, ['+'] = 63, ['-'] = 63, ['/'] = 64, ['_'] = 64};

static size_t put_group(char *to, size_t length, uint32_t group, size_t count) {
    for (size_t i = 0; i < count; i++)
        to[length++] = (char)(group >> (16 - 8 * i));
    return length;
}

size_t base64_decode(struct slice text, char *to) {
    const uint8_t *from = (const uint8_t *)text.data;
    size_t length = 0, digits = 0, padding = 0, at = 0;
    for (; at + 4 <= text.length; at += 4) {
        uint32_t a = values[from[at]] - 1U, b = values[from[at + 1]] - 1U;
        uint32_t c = values[from[at + 2]] - 1U, d = values[from[at + 3]] - 1U;
        if ((a | b | c | d) > 63)
            break;
        length = put_group(to, length, a << 18 | b << 12 | c << 6 | d, 3);
    }
    uint32_t group = 0;
    for (; at < text.length; at++) {
        padding += from[at] == '=';
        if (from[at] == '=' || from[at] == '\n' || from[at] == '\r')
            continue;
        if (!values[from[at]] || padding)
            return SIZE_MAX;
        group = group << 6 | (values[from[at]] - 1U);
        digits = (digits + 1) % 4;
        if (!digits)
            length = put_group(to, length, group, 3);
    }
    if (digits == 1 || (padding && (!digits || digits + padding != 4)))
        return SIZE_MAX;
    return digits ? put_group(to, length, group << 6 * (4 - digits), digits - 1) : length;
}

void base64_encode(struct buf *to, struct slice bytes) {
    const char *digits = base64_digits;
    const uint8_t *from = (const uint8_t *)bytes.data;
    size_t size = (bytes.length + 2) / 3 * 4;
    char *out = buf_room(to, size);
    if (!out)
        return;
    for (size_t left = bytes.length; left; from += MIN(left, 3), left -= MIN(left, 3), out += 4) {
        uint32_t group = from[0] << 16 | (left > 1 ? from[1] << 8 : 0) | (left > 2 ? from[2] : 0);
        out[0] = digits[group >> 18];
        out[1] = digits[group >> 12 & 63];
        out[2] = (char)(left > 1 ? digits[group >> 6 & 63] : '=');
        out[3] = (char)(left > 2 ? digits[group & 63] : '=');
    }
    to->length += size;
}
