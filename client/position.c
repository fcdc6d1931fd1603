#include "client/position.h"

#include "base/utf8.h"

static struct slice between(const struct locator *locator, uint64_t from, uint64_t to) {
    return (struct slice){buf_slice(&locator->text).data + (from - locator->start.offset), to - from};
}

static uint64_t count_lines(struct slice text) {
    uint64_t lines = 0;
    for (size_t i = 0; i < text.length; i++)
        lines += text.data[i] == '\n';
    return lines;
}

/* The column after `text`, which starts at `column`. */
static uint64_t column_after(struct slice text, uint64_t column) {
    const char *newline = memrchr(text.data, '\n', text.length);
    return newline ? utf8_count(slice_from(text, newline + 1 - text.data)) : column + utf8_count(text);
}

struct position locate(struct locator *locator, uint64_t offset) {
    struct position *last = &locator->last, start = locator->start;
    offset = MIN(MAX(offset, start.offset), start.offset + locator->text.length);
    struct slice passed = between(locator, MIN(offset, last->offset), MAX(offset, last->offset));
    uint64_t lines = count_lines(passed);
    if (offset >= last->offset)
        *last = (struct position){offset, last->line + lines, column_after(passed, last->column)};
    else if (!lines)
        *last = (struct position){offset, last->line, last->column - utf8_count(passed)};
    else
        *last = (struct position){offset, last->line - lines,
                                  column_after(between(locator, start.offset, offset), start.column)};
    return *last;
}

void locator_settle(struct locator *locator, uint64_t offset) {
    struct position start = locate(locator, offset);
    buf_drop(&locator->text, start.offset - locator->start.offset);
    locator->start = start;
}
