/* A queue of bytes on disk, for a reply that cannot be sent yet. Its file has no name, so nobody else can open it and
 * nothing is left after a crash. All spools together are bounded by max_spool_bytes. */
#ifndef DAEMON_API_SPOOL_H
#define DAEMON_API_SPOOL_H

#include "base/buf.h"
#include "base/error.h"
#include "daemon/api/worker_context.h"

enum { SPOOL_AT_LIMIT = -1 };

/* A zeroed spool is empty. It has a file only while it holds bytes. */
struct spool {
    int fd;
    int refusal;          /* why it takes no more: SPOOL_AT_LIMIT or an errno; else 0 */
    size_t written, read; /* `written` is counted against the limit until all of it is read */
};

static inline size_t spool_length(const struct spool *spool) {
    return spool->written - spool->read;
}

/* Takes all of the bytes, of which there must be some, or none. After a refusal it takes none until it is cleared. */
bool spool_write(struct spool *spool, struct worker_context *context, struct slice bytes);
/* Takes up to `room` bytes from the front, and clears the spool if they were the last. No data if the disk fails. */
struct slice spool_read(struct spool *spool, struct worker_context *context, char *to, size_t room);
void spool_clear(struct spool *spool, struct worker_context *context);
/* The refusal as an error for a client. Always false. */
bool spool_explain(const struct spool *spool, const struct worker_context *context, struct error *error);

#endif
