#include "config/encoding.h"

#include <errno.h>
#include <iconv.h>
#include <strings.h>

#include "base/utf8.h"

size_t line_at(struct slice text, size_t offset) {
    size_t line = 1;
    for (size_t i = 0; i < offset; i++)
        line += text.data[i] == '\n' || (text.data[i] == '\r' && (i + 1 == text.length || text.data[i + 1] != '\n'));
    return line;
}

static bool starts_with(struct slice text, const char *mark, size_t length) {
    return text.length >= length && memcmp(text.data, mark, length) == 0;
}

static const char *marked_encoding(struct slice text) {
    if (starts_with(text, UTF8_BOM, 3))
        return "UTF-8";
    if (starts_with(text, "\xFF\xFE\0\0", 4) || starts_with(text, "\0\0\xFE\xFF", 4))
        return NULL; /* UTF-32 */
    return starts_with(text, "\xFF\xFE", 2) ? "UTF-16LE" : starts_with(text, "\xFE\xFF", 2) ? "UTF-16BE" : NULL;
}

/* UTF-16 without a mark shows itself by line ends that are whole 16-bit units. A single line shows itself by its high
 * bytes, which in the alphabetic scripts are all control characters. */
static const char *unmarked_utf16(struct slice text) {
    static const char *const names[] = {"UTF-16BE", "UTF-16LE"};
    const uint8_t *bytes = (const uint8_t *)text.data;
    size_t line_ends[2] = {0}, controls[2] = {0}, bare = 0, units = MIN(text.length / 2, 64 * KIB);
    for (size_t i = 0; i < 2 * units; i++) {
        bool ends_line = bytes[i] == '\n' || bytes[i] == '\r';
        line_ends[i % 2] += bytes[i] == 0 && (bytes[i ^ 1] == '\n' || bytes[i ^ 1] == '\r');
        controls[i % 2] += bytes[i] < 0x20 && bytes[i] != '\t' && !ends_line;
        bare += ends_line && bytes[i ^ 1] != 0;
    }
    if (line_ends[0] != line_ends[1])
        return (bare || text.length % 2) && utf8_is_valid(bytes, text.length) ? NULL
                                                                              : names[line_ends[1] > line_ends[0]];
    bool one_line = text.length % 2 == 0 && units && !memchr(bytes, '\n', text.length);
    return one_line && MAX(controls[0], controls[1]) > units * 3 / 4 ? names[controls[1] > controls[0]] : NULL;
}

/* Appending to a file with another tool can leave UTF-16 and single bytes side by side. Each of these returns where the
 * text, once read as the one, shows the other; or SIZE_MAX. */
static size_t find_utf16_in_bytes(struct slice text) {
    const char *end = text.data + text.length;
    for (const char *nul = text.data; (nul = memchr(nul, 0, end - nul)); nul++)
        if ((nul > text.data && nul[-1] == '\n') || (nul + 1 < end && nul[1] == '\n'))
            return strlen(text.data); /* the first NUL */
    return SIZE_MAX;
}

static size_t find_bytes_in_utf16(struct slice text, bool ends_in_bytes) {
    const char *crlf = memmem(text.data, text.length, "\xE0\xA8\x8D", 3); /* U+0A0D, which is no character */
    return crlf ? (size_t)(crlf - text.data) : ends_in_bytes ? text.length : SIZE_MAX;
}

/* Printable ASCII and then LF, which in little-endian UTF-16 would be a CJK character and then a Gurmukhi one. */
static bool ends_in_ascii_line(struct slice text) {
    for (size_t back = 2; back <= 4; back++)
        if (back > text.length || (signed char)text.data[text.length - back] < ' ')
            return false;
    return text.data[text.length - 1] == '\n';
}

/* Returns 0 or an errno; `to` has what came before the fault. */
static int convert(iconv_t converter, struct buf *from, struct buf *to) {
    char *in = from->data;
    size_t in_left = from->length;
    for (bool flushed = false; !flushed;) {
        size_t room = in_left + 64, out_left = room;
        char *out = buf_room(to, room);
        if (!out)
            return ENOMEM;
        flushed = in_left == 0;
        int errnum = iconv(converter, flushed ? NULL : &in, &in_left, &out, &out_left) == (size_t)-1 ? errno : 0;
        to->length += room - out_left;
        if (errnum && errnum != E2BIG)
            return errnum;
    }
    return 0;
}

static bool transcode(struct buf *text, const char *encoding, const char *way_out, size_t *line, struct error *error) {
    /* A suffix such as //IGNORE would have iconv drop what it cannot read. */
    iconv_t converter = strchr(encoding, '/') ? NULL : iconv_open("UTF-8", encoding);
    if (!converter || (intptr_t)converter == -1)
        return FAIL(error, INVALID_SET, "unknown encoding %s: expected \"binary\", or a name from `iconv -l`",
                    QUOTE(slice_of(encoding)));
    struct buf converted = {0};
    int errnum = convert(converter, text, &converted);
    iconv_close(converter);
    buf_free(text);
    *text = converted;
    if (errnum == ENOMEM)
        return FAIL_NO_MEMORY(error);
    *line = errnum ? line_at(buf_slice(text), text->length) : 1;
    return !errnum || FAIL(error, INVALID_SET, "not valid %s; %s", encoding, way_out);
}

static void unify_line_ends(struct buf *text) {
    char *to = text->length ? memchr(text->data, '\r', text->length) : NULL;
    if (!to)
        return;
    for (const char *from = to, *end = text->data + text->length; from < end; from++) {
        bool carriage = *from == '\r';
        /* CR CR LF is what comes of writing CRLF through a Windows text stream. */
        if (carriage && end - from > 2 && from[1] == '\r' && from[2] == '\n')
            from++;
        from += carriage && end - from > 1 && from[1] == '\n';
        *to++ = (char)(carriage ? '\n' : *from);
    }
    text->length = (size_t)(to - text->data);
}

static bool to_utf8(struct buf *text, const char *encoding, const char *way_out, size_t *line, struct error *error) {
    const char *marked = marked_encoding(buf_slice(text)), *chosen = marked ? marked : encoding;
    if (!chosen || strcasecmp(chosen, "UTF-16") == 0) {
        const char *guess = unmarked_utf16(buf_slice(text));
        chosen = guess ? guess : chosen;
    }
    bool little = chosen && strcmp(chosen, "UTF-16LE") == 0,
         ends_in_bytes = little && ends_in_ascii_line(buf_slice(text));
    bool converts = chosen && strcasecmp(chosen, "UTF-8") != 0;
    if (converts && !transcode(text, chosen, way_out, line, error))
        return false;
    struct slice all = buf_slice(text);
    size_t fault = utf8_valid_prefix(all.data, all.length);
    if (fault < all.length) {
        *line = line_at(all, fault);
        return FAIL(error, INVALID_SET, "byte 0x%02X is not UTF-8, and the file is not UTF-16; %s",
                    (uint8_t)all.data[fault], way_out);
    }
    const char *nul = converts && !marked && !encoding ? memchr(all.data, 0, all.length) : NULL;
    if (nul) {
        *line = line_at(all, (size_t)(nul - all.data));
        return FAIL(error, INVALID_SET, "NUL bytes leave the encoding unclear; %s", way_out);
    }
    fault = encoding ? SIZE_MAX : converts ? find_bytes_in_utf16(all, ends_in_bytes) : find_utf16_in_bytes(all);
    if (fault != SIZE_MAX) {
        *line = line_at(all, fault);
        return FAIL(error, INVALID_SET, "the file seems to mix UTF-16 with another encoding; %s", way_out);
    }
    while (slice_starts(buf_slice(text), UTF8_BOM))
        buf_drop(text, 3);
    if (text->length && text->data[text->length - 1] == 0x1A) /* the end-of-file mark of DOS */
        text->length--;
    return true;
}

bool decode_text(struct buf *text, const char *encoding, const char *way_out, size_t *line, struct error *error) {
    *line = 1;
    if (!(encoding && strcmp(encoding, "binary") == 0) && !to_utf8(text, encoding, way_out, line, error))
        return false;
    unify_line_ends(text);
    return true;
}
