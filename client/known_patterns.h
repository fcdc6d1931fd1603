/* The patterns that one connection has seen in results. Each is parsed and made printable once. */
#ifndef CLIENT_KNOWN_PATTERNS_H
#define CLIENT_KNOWN_PATTERNS_H

#include "base/json.h"
#include "client/reply_reader.h"

enum { SHOW_LABEL = 1, SHOW_DATA = 2 };

struct known_pattern {
    json_t *item;     /* its first result */
    struct buf text;  /* printable */
    struct buf notes; /* what is shown after it, each with a tab in front */
    uint64_t count;
    struct known_pattern *next;
};

struct known_patterns {
    struct known_pattern **by_index, *first;
    size_t capacity;
};

/* NULL, with an error, if the item cannot be read. */
struct known_pattern *known_pattern(struct known_patterns *known, const struct item *item, unsigned shown,
                                    struct error *error);
void known_patterns_clear(struct known_patterns *known);

/* Adds their counts to `totals`, an object by index. False if memory runs out. */
bool known_patterns_add_counts(const struct known_patterns *known, json_t *totals);
/* Prints those totals, the most frequent first. False if memory runs out. */
bool print_counts(json_t *totals, bool as_json, unsigned shown);

#endif
