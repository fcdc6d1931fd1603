/* Turns input offsets into the caller's units, by counting from an offset that is already known. */
#ifndef LIB_SCAN_UNITS_H
#define LIB_SCAN_UNITS_H

#include "lib/scan/source.h"

struct unit_cursor {
    input_offset at;
    unit_offset units;
};

/* A long stretch of held-back text can lie between what is settled and the chunk, so there is a cursor on each side of
 * it. All of them are within the text that the window still has. */
struct units {
    struct unit_cursor starts; /* follows the starts of matches, and what is settled */
    struct unit_cursor ends;   /* follows the ends of matches */
    struct unit_cursor chunk;  /* stays at the start of the chunk */
};

/* The units in [from, to): characters, or with `utf16` UTF-16 units. */
uint64_t units_between(const struct source *source, input_offset from, input_offset to, bool utf16);
unit_offset units_move(struct units *units, struct unit_cursor *cursor, const struct source *source, input_offset at);
void units_convert(struct units *units, const struct source *source, acm_match *matches, size_t count);

static inline unit_offset units_at_start(struct units *units, const struct source *source, input_offset at) {
    return source->options.units == ACM_UNITS_BYTES ? at : units_move(units, &units->starts, source, at);
}

/* The end of the chunk, which is about to become the start of the next. */
static inline unit_offset units_end_chunk(struct units *units, const struct source *source) {
    if (source->options.units == ACM_UNITS_BYTES)
        return source->text.end;
    units_move(units, &units->ends, source, source->text.end);
    units->chunk = units->ends;
    return units->chunk.units;
}

#endif
