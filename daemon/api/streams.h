/* The open streams of one connection. */
#ifndef DAEMON_API_STREAMS_H
#define DAEMON_API_STREAMS_H

#include "daemon/api/scan_options.h"
#include "daemon/api/worker_context.h"

struct stream {
    struct set_version *set; /* the version that it opened with, held */
    struct scan_options options;
    acm_scan *scan;
    size_t memory;       /* its share of streams.memory */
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
/* Opens the stream that the request names. Takes over the options, whether it succeeds or not. */
struct stream *streams_open(struct streams *streams, struct worker_context *context, const struct request *request,
                            struct set_version *set, struct scan_options *options, struct error *error);
/* After a chunk: frees the scan's working memory, and counts what the stream still holds. */
void streams_rest(struct streams *streams, struct stream *stream);
void streams_close(struct streams *streams, struct worker_context *context, struct stream *stream);
void streams_free(struct streams *streams, struct worker_context *context);

#endif
