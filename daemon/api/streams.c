#include "daemon/api/streams.h"

#include <assert.h>
#include <stdlib.h>

enum { MAX_STREAM_NAME = 1024 };

static struct slice name_at(const void *streams, size_t index) {
    const struct stream *stream = ((const struct streams *)streams)->sorted[index];
    return (struct slice){stream->name, stream->name_length};
}

static size_t index_of(const struct streams *streams, struct slice name) {
    return lower_bound(streams, streams->count, name_at, name);
}

struct stream *streams_find(const struct streams *streams, struct slice name) {
    size_t index = index_of(streams, name);
    return index < streams->count && slice_equal(name_at(streams, index), name) ? streams->sorted[index] : NULL;
}

static bool has_room(struct streams *streams, const struct worker_context *context, struct slice name,
                     struct error *error) {
    if (name.length > MAX_STREAM_NAME)
        return FAIL(error, TOO_LARGE, "a stream's name is limited to %d bytes", MAX_STREAM_NAME);
    if (streams->count >= context_limits(context)->max_streams)
        return FAIL(error, TOO_LARGE, "this connection has max_streams (%zu) open; end one with \"final\":true",
                    context_limits(context)->max_streams);
    return ARRAY_RESERVE(streams->sorted, streams->capacity, streams->count + 1) || FAIL_NO_MEMORY(error);
}

struct stream *streams_open(struct streams *streams, struct worker_context *context, const struct request *request,
                            struct set_version *set, struct scan_options *options, struct error *error) {
    struct slice name = request_text(request, FIELD_STREAM);
    assert(name.data && !streams_find(streams, name));
    struct stream *stream = NULL;
    acm_scan *scan = NULL;
    if (!has_room(streams, context, name, error) ||
        !(((stream = malloc(sizeof *stream + name.length)) && (scan = acm_scan_new(set->compiled))) ||
          FAIL_NO_MEMORY(error)) ||
        !scan_options_apply(options, request, set, scan, error) || !scan_options_fix(options, request, error)) {
        scan_options_free(options);
        acm_scan_free(scan);
        free(stream);
        return NULL;
    }
    *stream =
        (struct stream){.set = set_version_hold(set), .options = *options, .scan = scan, .name_length = name.length};
    memcpy(stream->name, name.data, name.length);
    size_t index = index_of(streams, name);
    memmove(streams->sorted + index + 1, streams->sorted + index, (streams->count++ - index) * sizeof(struct stream *));
    streams->sorted[index] = stream;
    count_up(&context_metrics(context)->streams, 1);
    return stream;
}

void streams_rest(struct streams *streams, struct stream *stream) {
    acm_scan_trim(stream->scan);
    streams->memory -= stream->memory;
    stream->memory = sizeof *stream + stream->name_length + acm_scan_memory(stream->scan) +
                     stream->options.fixed.capacity + stream->set->request_memory;
    streams->memory += stream->memory;
}

void streams_close(struct streams *streams, struct worker_context *context, struct stream *stream) {
    size_t index = index_of(streams, (struct slice){stream->name, stream->name_length});
    assert(index < streams->count && streams->sorted[index] == stream);
    memmove(streams->sorted + index, streams->sorted + index + 1, (--streams->count - index) * sizeof(struct stream *));
    streams->memory -= stream->memory;
    count_up(&context_metrics(context)->streams, (uint64_t)-1);
    acm_scan_free(stream->scan);
    set_version_release(stream->set);
    scan_options_free(&stream->options);
    free(stream);
}

void streams_free(struct streams *streams, struct worker_context *context) {
    while (streams->count)
        streams_close(streams, context, streams->sorted[streams->count - 1]);
    free(streams->sorted);
    *streams = (struct streams){0};
}
