#include "lib/scan/modes.h"

#include <assert.h>

/* The answer is nearly always among the last picks, so the search gallops back from there before it halves. */
size_t picker_find(const struct picker *picker, input_offset start) {
    const struct formed_match *picks = picker->picks.items;
    size_t low = picker->picks.first, high = picker->picks.end;
    assert(low < high && picks[high - 1].match.end > start);
    for (size_t step = 1; high - low > step; step *= 2) {
        if (picks[high - 1 - step].match.end <= start) {
            low = high - step;
            break;
        }
    }
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (picks[middle].match.end <= start)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
