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

enum line_result line_next(struct line_reader *reader, struct slice input, bool ended, size_t limit, struct slice *line,
                           size_t *used) {
    for (*used = 0; *used < input.length;) {
        struct slice rest = slice_from(input, *used);
        const char *newline = memchr(rest.data + reader->searched, '\n', rest.length - reader->searched);
        size_t length = newline ? (size_t)(newline - rest.data) : rest.length;
        *line = (struct slice){rest.data, length - (length && rest.data[length - 1] == '\r')};
        bool skipped = reader->skipping, too_long = line->length > limit;
        if (!newline && !ended && !skipped && !too_long) {
            reader->searched = length;
            break;
        }
        *reader = (struct line_reader){.skipping = !newline && (skipped || too_long)};
        *used += length + (newline != NULL);
        if (!skipped && (too_long || !is_blank(*line)))
            return too_long ? LINE_TOO_LONG : LINE_READY;
    }
    return LINE_INCOMPLETE;
}
