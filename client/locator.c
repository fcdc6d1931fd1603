#include "client/locator.h"

#include "base/utf8.h"

/* The compiler's own vectors, which are SSE2 or NEON. They count faster than the text can be read from a file. */
typedef uint8_t vector __attribute__((vector_size(16)));

enum { STEP = 4 * sizeof(vector), MOST_STEPS = 63 /* before a lane could overflow */ };

static vector newlines_at(const char *text) {
    vector bytes;
    memcpy(&bytes, text, sizeof bytes);
    return (vector)(bytes == '\n'); /* all ones, which is -1 */
}

uint64_t count_lines(struct slice text) {
    uint64_t lines = 0;
    while (text.length >= STEP) {
        vector counts = {0};
        for (size_t steps = MIN(text.length / STEP, MOST_STEPS); steps; steps--, text = slice_from(text, STEP))
            counts -= (newlines_at(text.data) + newlines_at(text.data + 16)) +
                      (newlines_at(text.data + 32) + newlines_at(text.data + 48));
        for (size_t lane = 0; lane < sizeof counts; lane++)
            lines += counts[lane];
    }
    for (size_t i = 0; i < text.length; i++)
        lines += text.data[i] == '\n';
    return lines;
}

/* The column after `text`, which starts at `column`. */
static uint64_t column_after(struct slice text, uint64_t column) {
    const char *newline = memrchr(text.data, '\n', text.length);
    return newline ? utf8_count(slice_from(text, newline + 1 - text.data)) : column + utf8_count(text);
}

struct position locate(struct locator *locator, const struct held_text *text, uint64_t offset) {
    struct position *last = &locator->last, start = locator->start;
    offset = MIN(MAX(offset, start.offset), held_end(text));
    struct slice passed = held_between(text, MIN(offset, last->offset), MAX(offset, last->offset));
    uint64_t lines = count_lines(passed);
    if (offset >= last->offset)
        *last = (struct position){offset, last->line + lines, column_after(passed, last->column)};
    else if (!lines)
        *last = (struct position){offset, last->line, last->column - utf8_count(passed)};
    else
        *last = (struct position){offset, last->line - lines,
                                  column_after(held_between(text, start.offset, offset), start.column)};
    return *last;
}
