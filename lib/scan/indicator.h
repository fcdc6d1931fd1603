/* What kind of name or number a pattern is, which decides what could make it part of a longer one. */
#ifndef LIB_SCAN_INDICATOR_H
#define LIB_SCAN_INDICATOR_H

#include "base/buf.h"

enum indicator_kind { INDICATOR_OTHER, INDICATOR_HOST, INDICATOR_IPV4, INDICATOR_IPV6 };

enum indicator_kind indicator_kind_of(struct slice pattern);

#endif
