/* Puts the output of files that are scanned side by side in the order of the files. Scanners hand it their output, and
 * never block on standard output themselves, since the daemon drops a client that stops reading. */
#ifndef CLIENT_SEQUENCER_H
#define CLIENT_SEQUENCER_H

#include <pthread.h>
#include <stdatomic.h>

#include "base/error.h"
#include "client/output.h"

struct sequencer {
    pthread_mutex_t lock;
    pthread_cond_t for_writer, for_scanners;
    struct file_output *files;
    size_t count, current; /* the file being written */
    size_t queued;         /* bytes of memory, for all files */
    atomic_bool stopped;   /* no more is wanted */
    bool failed;           /* standard output could not be written */
    struct error error;    /* the first reason to stop */
};

/* False if memory runs out. */
bool sequencer_init(struct sequencer *s, size_t files);
void sequencer_free(struct sequencer *s);

/* ---- For scanners ---- */

/* Takes over `*bytes`, and leaves it empty. `fd` is standard output or standard error. */
void sequencer_add(struct sequencer *s, size_t file, int fd, struct buf *bytes);
void sequencer_end_file(struct sequencer *s, size_t file);
/* Call after a batch of those two. */
void sequencer_wake(struct sequencer *s);

enum backlog {
    BACKLOG_TO_READ_ON, /* beyond this much, a scanner takes no more input */
    BACKLOG_AT_MOST,    /* and beyond this, no more of a reply */
};

/* Whether the output that waits is within that limit, after waiting up to `seconds` for it to be. */
bool sequencer_has_room(struct sequencer *s, size_t file, enum backlog limit, double seconds);
/* Output that is due is still written. `error` may be NULL. */
void sequencer_stop(struct sequencer *s, const struct error *error);

/* ---- For the main thread ---- */

/* Writes the output, less its first `skipped` bytes, until all files have ended or it is stopped. Meanwhile it draws
 * `*done` on the progress bar. */
void sequencer_write(struct sequencer *s, size_t skipped, struct progress *progress, const _Atomic uint64_t *done);

#endif
