#include "daemon/api/spool.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "daemon/telemetry/log.h"

#define WARNING_SECONDS 60.0 /* between one worker's warnings, so that clients cannot flood the log */

/* Not /tmp, which is often in memory. */
static const char *directory(void) {
    const char *given = getenv("TMPDIR");
    return given && *given ? given : "/var/tmp";
}

static int open_unnamed(void) {
    int fd = open(directory(), O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    if (fd >= 0 || errno != EOPNOTSUPP)
        return fd;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/matchd-XXXXXX", directory());
    fd = mkostemp(path, O_CLOEXEC);
    if (fd >= 0)
        unlink(path);
    return fd;
}

/* Returns 0 or an errno. */
static int append(struct spool *spool, struct slice bytes) {
    if (!spool->written && (spool->fd = open_unnamed()) < 0)
        return errno;
    int errnum = file_write(spool->fd, bytes) ? 0 : errno;
    if (errnum && !spool->written)
        close(spool->fd);
    return errnum;
}

static void warn(const struct spool *spool, struct worker_context *context) {
    if (context->now < context->next_spool_warning || !context_limits(context)->max_spool_bytes)
        return;
    context->next_spool_warning = context->now + nanoseconds(WARNING_SECONDS);
    log_warning("cannot spool a reply in %s: %s; an upload may fail if its client does not read while it sends",
                directory(),
                spool->refusal == SPOOL_AT_LIMIT ? "max_spool_bytes is reached" : strerror(spool->refusal));
}

bool spool_write(struct spool *spool, struct worker_context *context, struct slice bytes) {
    assert(bytes.length > 0);
    if (spool->refusal)
        return false;
    size_t total = atomic_fetch_add(&context->metrics->spooled, bytes.length) + bytes.length;
    spool->refusal = total > context_limits(context)->max_spool_bytes ? SPOOL_AT_LIMIT : append(spool, bytes);
    if (spool->refusal) {
        context->metrics->spooled -= bytes.length;
        warn(spool, context);
        return false;
    }
    spool->written += bytes.length;
    return true;
}

struct slice spool_read(struct spool *spool, struct worker_context *context, char *to, size_t room) {
    assert(spool->read < spool->written);
    ssize_t got = pread(spool->fd, to, MIN(room, spool_length(spool)), (off_t)spool->read);
    if (got <= 0)
        return (struct slice){0};
    spool->read += got;
    if (!spool_length(spool))
        spool_clear(spool, context);
    return (struct slice){to, got};
}

void spool_clear(struct spool *spool, struct worker_context *context) {
    if (spool->written) {
        close(spool->fd);
        context->metrics->spooled -= spool->written;
    }
    *spool = (struct spool){0};
}

bool spool_explain(const struct spool *spool, const struct worker_context *context, struct error *error) {
    if (spool->refusal != SPOOL_AT_LIMIT)
        return FAIL(error, INTERNAL, "the reply must wait for the end of the upload, but cannot be spooled: %s",
                    strerror(spool->refusal));
    return FAIL(error, TOO_LARGE,
                "the reply must wait for the end of the upload, but max_spool_bytes (%zu) is reached; send less at a "
                "time, or connect directly with HTTP/1.1 and read while you send",
                context_limits(context)->max_spool_bytes);
}
