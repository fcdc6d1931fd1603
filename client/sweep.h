/* One run of match, count or replace: what its scanners share. */
#ifndef CLIENT_SWEEP_H
#define CLIENT_SWEEP_H

#include <sys/stat.h>

#include "client/files.h"
#include "client/input.h"
#include "client/sequencer.h"
#include "client/style.h"

struct sweep {
    enum { MATCHING, COUNTING, REPLACING } task;
    struct style style;
    enum input_mode input_mode;
    struct buf opening; /* of a stream's first request, without its closing brace */
    bool attaches;      /* the daemon takes attached bytes; release 1 does not, and gets base64 */
    struct file_list files;
    struct stat output; /* of standard output */
    struct sequencer sequencer;

    atomic_size_t next_file;
    _Atomic uint64_t bytes_read;
    atomic_bool found, trouble;
    pthread_mutex_t counts_lock;
    json_t *counts; /* by index */
};

#endif
