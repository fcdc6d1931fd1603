/* The model's edges. */
#ifndef TESTS_MODEL_EDGES_H
#define TESTS_MODEL_EDGES_H

#include "tests/support/model_text.h"

/* `edges` are the rules for the start and for the end. */
bool model_has_edges(const struct model_rules *rules, struct slice text, acm_match m, const acm_edge edges[2],
                     struct slice pattern);
/* A verdict on an end at this offset may need more than this text, if it can look at so many characters. */
bool model_edge_may_wait(const struct model_rules *rules, struct slice text, size_t end, int characters);

#endif
