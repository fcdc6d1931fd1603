/* Unpacks gzip, zstd, xz and bzip2 as a stream. */
#ifndef CLIENT_UNPACK_H
#define CLIENT_UNPACK_H

#include "base/error.h"
#include "config/packing.h"

/* Gives the next packed bytes, or 0 at their end. */
typedef size_t packed_reader(void *context, char *to, size_t size);

/* `start` is what has been read already. Trouble goes to `error`, unless that has a code. NULL if memory runs out. */
struct unpacker *unpacker_new(enum packing packing, struct slice start, packed_reader *read, void *context,
                              struct error *error);
/* 0 at the end, or after trouble. */
size_t unpacker_read(struct unpacker *u, char *to, size_t size);
void unpacker_free(struct unpacker *u);

#endif
