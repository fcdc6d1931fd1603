/* A set's patterns and options as bytes: what its version digests, and what the store keeps. docs/operations.md gives
 * the layout. A change to it changes every version and needs a new store format. */
#ifndef DAEMON_SERIAL_H
#define DAEMON_SERIAL_H

#include "config/definition.h"

enum { DIGEST_BYTES = 32, VERSION_DIGITS = 16 };

struct version {
    char text[VERSION_DIGITS + 1];
};

/* Writes the bytes to `fd` unless that is negative, and gives their SHA-256. False, with errno set, on failure. */
bool serial_write(const struct definition *definition, int fd, uint8_t digest[DIGEST_BYTES]);
bool serial_read(struct definition *definition, struct slice name, struct slice bytes, struct problem *problem);
bool serial_version(const struct definition *definition, struct version *version, struct problem *problem);

bool sha256(struct slice bytes, uint8_t digest[DIGEST_BYTES]);

#endif
