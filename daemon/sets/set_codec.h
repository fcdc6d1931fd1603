/* A set as bytes: what the store keeps, and what its version is a digest of. docs/operations.md gives the layout.
 * The bytes of a given set must never change, or its version would. */
#ifndef DAEMON_SETS_SET_CODEC_H
#define DAEMON_SETS_SET_CODEC_H

#include "config/definition.h"
#include "daemon/access/digest.h"

enum { VERSION_DIGITS = 16 };

struct version {
    char text[VERSION_DIGITS + 1]; /* empty for a set that does not exist */
};

static inline bool same_version(const struct version *a, const struct version *b) {
    return strcmp(a->text, b->text) == 0;
}

enum store_format {
    STORE_FIXED = 1,  /* has room for case, mode, words, labels and replacements only */
    STORE_TAGGED = 2, /* holds any set option or pattern key, under the tag in its row */
};

/* The oldest format that can hold the set, which is the one for its file and its version. */
enum store_format set_codec_format(const struct definition *definition);
/* Writes a whole file to `fd` unless that is negative, and gives its checksum. False, with errno set, on failure. */
bool set_codec_write(const struct definition *definition, enum store_format format, int fd,
                     uint8_t digest[DIGEST_BYTES]);
/* The same in the set's own format. It gives the version, and the XXH3 hash of all that it wrote. */
bool set_codec_save(const struct definition *definition, int fd, struct version *version, uint64_t *fingerprint);
bool set_codec_version(const struct definition *definition, struct version *version, struct error *error);

/* The version that a file has if it passes the checks below. */
struct version set_codec_file_version(struct slice file);
/* Reads a whole file. The error is INVALID_SET if it is damaged, and CONFLICT if it has a format or a tag that this
 * release does not know. Call definition_free whatever the result. */
bool set_codec_read(struct definition *definition, struct slice name, struct slice file, struct error *error);
/* The same checks of the checksum, the format and the tags, without building the set. */
bool set_codec_check(struct slice file, struct error *error);

#endif
