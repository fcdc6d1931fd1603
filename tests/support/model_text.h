/* The model's reading of a text: its characters, and what case, the map and the steps make of them. */
#ifndef TESTS_MODEL_TEXT_H
#define TESTS_MODEL_TEXT_H

#include <unicode/umachine.h>

#include "base/buf.h"
#include "lib/acmatch.h"

/* The options of a list that it does not give back. */
struct model_rules {
    unsigned steps;
    struct slice map[4][2];
    size_t map_count;
    unsigned forms;
    struct slice word_chars; /* no data for the default */
};

static inline bool model_normalises(const struct model_rules *rules) {
    return rules->steps || rules->map_count;
}

/* The character at `at`, or a negative number for a byte that starts none. */
UChar32 character_at(struct slice text, size_t at, size_t *size);

/* One character of a text as it is compared, with the span that it came from. */
struct letter {
    UChar32 code;
    size_t start, end;
    bool first, last; /* of those from that span */
};

struct letters {
    struct letter *items;
    size_t count, capacity;
    size_t closed; /* more text could not change what came from before this offset */
};

/* The caller frees `items`. */
struct letters model_read(acm_case casing, const struct model_rules *rules, struct slice text);

#endif
