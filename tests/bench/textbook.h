/* The yardstick: Aho-Corasick as textbooks give it, with one full table over byte classes and one walk. */
#ifndef BENCH_TEXTBOOK_H
#define BENCH_TEXTBOOK_H

#include "base/buf.h"
#include "lib/acmatch.h"

/* What a caller does with each match. Contestants must agree on it. */
struct digest {
    uint64_t count, sum;
};

static inline void digest_add(struct digest *digest, uint32_t index, uint64_t end) {
    digest->count++;
    digest->sum += end ^ index;
}

struct textbook;
struct textbook *textbook_build(const acm_list *list);
void textbook_scan(const struct textbook *t, struct slice text, struct digest *digest);

#endif
