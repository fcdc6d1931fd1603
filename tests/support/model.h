/* The matching rules, done the slow and obvious way. It shares no code with the library but the buffers, and the
 * spelling of forms, which is tested against real encoders. */
#ifndef TESTS_MODEL_H
#define TESTS_MODEL_H

#include "tests/support/model_text.h"

struct trial {
    const acm_list *list;
    struct model_rules rules;
    struct slice text;
    acm_mode mode;
    acm_units units;
    acm_edge edges[2]; /* at the start and at the end */
    uint64_t limit;    /* 0 for none */
    const char *labels[2];
    size_t label_count;
    bool by_label;
    struct slice with; /* no data for the default */
    bool per_character;
};

struct match {
    uint64_t start, end;
    uint32_t index;
    acm_form form;
};

struct matches {
    struct match *items;
    size_t count, capacity;
};

void matches_add_formed(struct matches *matches, struct match match);
void matches_add(struct matches *matches, acm_match match);

/* In bytes, after all six steps. */
struct matches model_matches(const struct trial *trial);
/* Replaces the spans within the first `length` bytes, and returns how many there are. */
size_t model_replace(const struct trial *trial, const struct matches *matches, size_t length, struct buf *out);
uint64_t model_units(const struct trial *trial, size_t offset);
/* How many characters after a match its edges may depend on; 0 if the trial has none. */
int model_edge_reach(const struct trial *trial);
/* The least that `settled` may be, in bytes, once `length` bytes are fed. */
size_t model_least_settled(const struct trial *trial, size_t length, bool replacing);

#endif
