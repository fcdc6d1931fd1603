/* The letters outside ASCII that pass for an ASCII letter, by the confusables of UTS #39. */
#ifndef LIB_TEXT_LOOKALIKES_H
#define LIB_TEXT_LOOKALIKES_H

#include "base/compiler.h"

struct lookalike {
    uint32_t code;
    char letter;
};

/* All of them, in order. The first call asks ICU, which takes some milliseconds. NULL if that fails. */
const struct lookalike *all_lookalikes(size_t *count);

#endif
