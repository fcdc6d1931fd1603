#include "proto/lines.h"

#include "base/utf8.h"

static bool is_blank(struct slice line) {
    if (line.length && line.data[0] == '{')
        return false;
    for (size_t i = slice_starts(line, UTF8_BOM) ? 3 : 0; i < line.length; i++)
        if (line.data[i] != ' ' && line.data[i] != '\t' && line.data[i] != '\r')
            return false;
    return true;
}

/* The length of the line's `$123 `, or 0 if it has none. */
static size_t read_prefix(struct slice line, uint64_t *size) {
    *size = 0;
    if (LIKELY(!line.length || line.data[0] != '$'))
        return 0;
    struct slice rest = {line.data + 1, MIN(line.length - 1, 20)}, digits = slice_split(&rest, ' ');
    if (rest.data && slice_to_number(digits, size))
        return digits.length + 2;
    *size = 0;
    return 0;
}

enum line_result line_next(struct line_reader *reader, struct slice input, bool ended, size_t limit, struct line *line,
                           size_t *used) {
    for (*used = 0; *used < input.length;) {
        struct slice rest = slice_from(input, *used);
        if (UNLIKELY(reader->unwanted) && !reader->skipping) {
            size_t skip = MIN(reader->unwanted, rest.length);
            reader->unwanted -= skip;
            *used += skip;
            continue;
        }
        const char *newline = memchr(rest.data + reader->searched, '\n', rest.length - reader->searched);
        size_t length = newline ? (size_t)(newline - rest.data) : rest.length, whole = length + (newline != NULL);
        struct slice text = {rest.data, length - (length && rest.data[length - 1] == '\r')};
        uint64_t size = reader->unwanted;
        bool skipped = reader->skipping;
        size_t prefix = skipped ? 0 : read_prefix(text, &size);
        bool too_long = text.length > limit || size > limit - text.length, wanted = !skipped && !too_long;
        bool lacks_bytes = size > rest.length - whole;
        if (wanted && !ended && (!newline || lacks_bytes)) {
            reader->searched = length;
            break;
        }
        *reader = (struct line_reader){.skipping = !newline && !wanted, .unwanted = wanted ? 0 : size};
        *used += whole + (wanted ? MIN(size, rest.length - whole) : 0);
        *line = (struct line){slice_from(text, prefix), {prefix ? rest.data + whole : NULL, size}};
        if (!skipped && (too_long || !is_blank(text)))
            return too_long ? LINE_TOO_LONG : lacks_bytes ? LINE_CUT_SHORT : LINE_READY;
    }
    return LINE_INCOMPLETE;
}
