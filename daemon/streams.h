/* The open streams of one connection. */
#ifndef DAEMON_STREAMS_H
#define DAEMON_STREAMS_H

#include "daemon/desk.h"
#include "daemon/settings.h"

struct stream {
    struct served *served; /* the version that it opened with, held */
    struct settings settings;
    acm_scan *scan;
    size_t memory;       /* as counted in its table */
    uint64_t binary_end; /* the offset after its last base64 chunk */
    bool was_binary;     /* its last chunk with input was base64 */
    bool broken;         /* a chunk failed half way, so it can only be ended */
    size_t name_length;
    char name[];
};

struct streams {
    struct stream **sorted; /* by name */
    size_t count, capacity;
    size_t memory;
};

struct stream *streams_find(const struct streams *streams, struct slice name);
/* Takes over the settings, whether it succeeds or not. */
struct stream *streams_open(struct streams *streams, struct desk *desk, struct slice name, struct served *served,
                            struct settings *settings, struct problem *problem);
/* Makes a stream small again after a chunk. */
void streams_rest(struct streams *streams, struct stream *stream);
void streams_close(struct streams *streams, struct desk *desk, struct stream *stream);
void streams_free(struct streams *streams, struct desk *desk);

#endif
