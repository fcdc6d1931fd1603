/* The names of sets. */
#ifndef BASE_NAMES_H
#define BASE_NAMES_H

#include "base/error.h"

enum { MAX_SET_NAME = 64 };

bool check_set_name(struct slice name, enum error_code code, struct error *error);
/* `wanted` if it is a valid name, and else one made from it: `bad words` gives bad-words, and `wörter` worter. */
struct short_text derive_set_name(struct slice wanted);

#endif
