/* Names of choices that the config and the protocol share. Each list is in the order of its enum, and ends with NULL.
 */
#ifndef BASE_NAMES_H
#define BASE_NAMES_H

#include "base/buf.h"
#include "base/error.h"

enum { MAX_SET_NAME = 64 };

extern const char *const case_names[], *const mode_names[], *const units_names[];

bool check_set_name(struct slice name, enum error_code code, struct error *error);

#endif
