/* The names of sets. */
#ifndef BASE_NAMES_H
#define BASE_NAMES_H

#include "base/error.h"

enum { MAX_SET_NAME = 64 };

bool check_set_name(struct slice name, enum error_code code, struct error *error);

#endif
