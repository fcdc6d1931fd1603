/* A set's patterns and options as bytes: what its version digests, and what the store keeps. docs/operations.md gives
 * the layout. A change to it changes every version and needs a new store format. */
#ifndef DAEMON_SETS_SET_CODEC_H
#define DAEMON_SETS_SET_CODEC_H

#include "config/definition.h"
#include "daemon/access/digest.h"

enum { VERSION_DIGITS = 16 };

struct version {
    char text[VERSION_DIGITS + 1];
};

/* Writes the bytes to `fd` unless that is negative, and gives their SHA-256. False, with errno set, on failure. */
bool set_codec_write(const struct definition *definition, int fd, uint8_t digest[DIGEST_BYTES]);
bool set_codec_read(struct definition *definition, struct slice name, struct slice bytes, struct error *error);
bool set_codec_version(const struct definition *definition, struct version *version, struct error *error);

#endif
