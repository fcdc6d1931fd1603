/* SHA-256, for tokens and for the versions of sets. */
#ifndef DAEMON_ACCESS_DIGEST_H
#define DAEMON_ACCESS_DIGEST_H

#include "base/buf.h"

enum { DIGEST_BYTES = 32 };

bool sha256(struct slice bytes, uint8_t digest[DIGEST_BYTES]);

#endif
