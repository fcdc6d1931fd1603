#include "client/utf16.h"

#include "base/ascii.h"
#include "base/utf8.h"

enum { SAMPLE_BYTES = 512, REPLACEMENT = 0xFFFD };

/* UTF-32LE starts as UTF-16LE does. */
enum byte_order utf16_mark(struct slice start) {
    if (slice_starts(start, "\xFF\xFE"))
        return start.length >= 4 && !start.data[2] && !start.data[3] ? NOT_UTF16 : UTF16_LE;
    return slice_starts(start, "\xFE\xFF") ? UTF16_BE : NOT_UTF16;
}

/* Nearly every other byte is the high one of an alphabet from Latin to Arabic, and the rest are not NUL. In UTF-32,
 * half of those are. */
bool looks_like_utf16(struct slice start) {
    size_t pairs = MIN(start.length, SAMPLE_BYTES) / 2, low[2] = {0}, nul[2] = {0};
    for (size_t i = 0; i < 2 * pairs; i++) {
        low[i % 2] += (uint8_t)start.data[i] < 7;
        nul[i % 2] += !start.data[i];
    }
    size_t high = low[1] > low[0];
    return pairs >= 3 && 10 * low[high] >= 8 * pairs && 10 * low[!high] <= 6 * pairs && 10 * nul[!high] <= 6 * pairs;
}

/* As UTF-16 such a run would be Chinese with U+20xx or U+0Axx, and no NUL beside the line break. */
bool has_plain_line(struct slice wide) {
    size_t run = 0;
    for (size_t i = 0; i < wide.length; i++) {
        char c = wide.data[i];
        if (c == '\n' && run >= 8 && (i + 1 == wide.length || wide.data[i + 1]) &&
            memchr(wide.data + i - run, ' ', run))
            return true;
        run = (c >= ' ' && c < 0x7F) || c == '\r' ? run + 1 : 0;
    }
    return false;
}

static uint32_t unit_at(const char *bytes, enum byte_order order) {
    return (uint32_t)(uint8_t)bytes[order == UTF16_LE] << 8 | (uint8_t)bytes[order == UTF16_BE];
}

/* Roughly: those of ASCII, and the blocks from Greek to Arabic. */
static bool is_letter_or_digit(uint32_t c) {
    return is_alphanumeric(c) || (c >= 0x370 && c < 0x700);
}

/* Whether the characters just before `end` are text rather than a table of small numbers: most of them are letters or
 * digits, and there are many, or a few with a space or a line break among them. */
static bool follows_wide_text(struct slice text, size_t end, enum byte_order order) {
    enum { FEW = 5, MANY = 32 };
    size_t count = 0, letters = 0;
    bool has_blank = false;
    for (; count < MANY && end >= 2; count++, end -= 2) {
        uint32_t c = unit_at(text.data + end - 2, order);
        if (c >= 0x700 || (c < ' ' && !is_one_of(c, "\t\r\n")))
            break;
        letters += is_letter_or_digit(c);
        has_blank |= c == ' ' || c == '\r' || c == '\n';
    }
    return count >= (has_blank ? FEW : MANY) && 2 * letters > count;
}

/* Binary data has far fewer line feeds than NULs, so those are searched for. The text's end counts as one. */
bool has_wide_line(struct slice text) {
    for (const char *feed = text.data, *end = feed + text.length; (feed = memchr(feed, '\n', (size_t)(end - feed)));
         feed++) {
        size_t at = (size_t)(feed - text.data);
        if ((feed + 1 < end && !feed[1] && follows_wide_text(text, at, UTF16_LE)) ||
            (at && !feed[-1] && follows_wide_text(text, at - 1, UTF16_BE)))
            return true;
    }
    return follows_wide_text(text, text.length, UTF16_LE) || follows_wide_text(text, text.length, UTF16_BE);
}

size_t utf16_decode(struct slice *wide, enum byte_order order, bool ended, char *to) {
    size_t at = 0, length = 0;
    for (; at + 2 <= wide->length; at += 2) {
        uint32_t c = unit_at(wide->data + at, order);
        if (UNLIKELY((c & 0xFC00) == 0xD800)) {
            if (at + 4 > wide->length && !ended)
                break;
            uint32_t next = at + 4 <= wide->length ? unit_at(wide->data + at + 2, order) : 0;
            if ((next & 0xFC00) == 0xDC00) {
                c = 0x10000 + ((c & 0x3FF) << 10 | (next & 0x3FF));
                at += 2;
            }
        }
        length += utf8_encode(c, (uint8_t *)to + length);
    }
    *wide = slice_from(*wide, at);
    return length;
}

static char *put(char *to, uint32_t c, enum byte_order order) {
    uint8_t bytes[4];
    size_t size = utf16le_encode(c <= 0x10FFFF ? c : REPLACEMENT, bytes);
    for (size_t i = 0; i < size; i++)
        *to++ = (char)bytes[i ^ (order == UTF16_BE)];
    return to;
}

/* Only a pattern that is not UTF-8 can have left part of a character, which becomes U+FFFD. */
void utf16_encode(struct utf16_encoder *e, struct slice text, struct buf *out) {
    char *to = buf_room(out, 2 * text.length + 4);
    for (size_t i = 0; to && i < text.length; i++) {
        uint8_t byte = (uint8_t)text.data[i];
        if (e->missing && utf8_is_continuation(byte)) {
            e->code = e->code << 6 | (byte & 0x3F);
            e->missing--;
        } else {
            to = e->missing ? put(to, REPLACEMENT, e->order) : to;
            e->missing = (byte >= 0xC0) + (byte >= 0xE0) + (byte >= 0xF0);
            e->code = e->missing ? byte & 0x3FU >> e->missing : byte < 0x80 ? byte : REPLACEMENT;
        }
        to = e->missing ? to : put(to, e->code, e->order);
    }
    out->length = to ? (size_t)(to - out->data) : out->length;
}
