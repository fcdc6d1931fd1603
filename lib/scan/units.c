#include "lib/scan/units.h"

#include <stdlib.h>

enum { SHORT_MATCH = 256 }; /* bytes that are quicker to count than to find a cursor for */

uint64_t units_between(const struct source *source, input_offset from, input_offset to, bool utf16) {
    uint64_t count = 0;
    while (from < to) {
        struct slice piece = window_piece(&source->text, from, to);
        count += source->set->main.engine.kernels.count_units((const uint8_t *)piece.data, piece.length, utf16);
        from += piece.length;
    }
    return count;
}

static struct unit_cursor nearer(struct unit_cursor a, struct unit_cursor b, input_offset at) {
    return llabs((int64_t)(a.at - at)) <= llabs((int64_t)(b.at - at)) ? a : b;
}

unit_offset units_move(struct units *units, struct unit_cursor *cursor, const struct source *source, input_offset at) {
    struct unit_cursor from = nearer(nearer(units->ends, units->starts, at), units->chunk, at);
    bool utf16 = source->options.units == ACM_UNITS_UTF16;
    cursor->at = at;
    cursor->units = at >= from.at ? from.units + units_between(source, from.at, at, utf16)
                                  : from.units - units_between(source, at, from.at, utf16);
    return cursor->units;
}

void units_convert(struct units *units, const struct source *source, acm_match *matches, size_t count) {
    bool utf16 = source->options.units == ACM_UNITS_UTF16;
    for (acm_match *match = matches; match < matches + count; match++) {
        input_offset start = match->start, end = match->end;
        match->end = units_move(units, &units->ends, source, end);
        match->start = end - start > SHORT_MATCH ? units_move(units, &units->starts, source, start)
                                                 : match->end - units_between(source, start, end, utf16);
    }
}
