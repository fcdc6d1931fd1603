#include "daemon/streams.h"

#include <stdlib.h>

enum { MAX_STREAM_NAME = 1024 };

static struct slice name_of(const struct stream *stream) {
    return (struct slice){stream->name, stream->name_length};
}

static size_t place_of(const struct streams *streams, struct slice name) {
    size_t low = 0, high = streams->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (slice_compare(name_of(streams->sorted[middle]), name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct stream *streams_find(const struct streams *streams, struct slice name) {
    size_t place = place_of(streams, name);
    return place < streams->count && slice_equal(name_of(streams->sorted[place]), name) ? streams->sorted[place] : NULL;
}

static bool has_room(struct streams *streams, const struct desk *desk, struct slice name, struct problem *problem) {
    if (name.length > MAX_STREAM_NAME)
        return FAIL(problem, TOO_LARGE, "a stream's name is limited to %d bytes", MAX_STREAM_NAME);
    if (streams->count >= desk_limits(desk)->max_streams)
        return FAIL(problem, TOO_LARGE, "this connection has max_streams (%zu) open; end one with \"final\":true",
                    desk_limits(desk)->max_streams);
    return ARRAY_RESERVE(streams->sorted, streams->capacity, streams->count + 1) || FAIL_NO_MEMORY(problem);
}

struct stream *streams_open(struct streams *streams, struct desk *desk, struct slice name, struct served *served,
                            struct settings *settings, struct problem *problem) {
    struct stream *stream = NULL;
    acm_scan *scan = NULL;
    if (!has_room(streams, desk, name, problem) ||
        !(((stream = malloc(sizeof *stream + name.length)) && (scan = acm_scan_new(served->set))) ||
          FAIL_NO_MEMORY(problem)) ||
        !settings_apply(settings, scan, problem)) {
        settings_free(settings);
        acm_scan_free(scan);
        free(stream);
        return NULL;
    }
    *stream =
        (struct stream){.served = served_hold(served), .settings = *settings, .scan = scan, .name_length = name.length};
    memcpy(stream->name, name.data, name.length);
    size_t place = place_of(streams, name);
    memmove(streams->sorted + place + 1, streams->sorted + place, (streams->count++ - place) * sizeof(struct stream *));
    streams->sorted[place] = stream;
    count_up(&desk_metrics(desk)->streams, 1);
    return stream;
}

void streams_rest(struct streams *streams, struct stream *stream) {
    acm_scan_trim(stream->scan);
    streams->memory -= stream->memory;
    stream->memory = sizeof *stream + stream->name_length + acm_scan_memory(stream->scan) +
                     stream->settings.labels.capacity + stream->settings.with.capacity;
    streams->memory += stream->memory;
}

void streams_close(struct streams *streams, struct desk *desk, struct stream *stream) {
    size_t place = place_of(streams, name_of(stream));
    memmove(streams->sorted + place, streams->sorted + place + 1, (--streams->count - place) * sizeof(struct stream *));
    streams->memory -= stream->memory;
    count_up(&desk_metrics(desk)->streams, (uint64_t)-1);
    acm_scan_free(stream->scan);
    served_release(stream->served);
    settings_free(&stream->settings);
    free(stream);
}

void streams_free(struct streams *streams, struct desk *desk) {
    while (streams->count)
        streams_close(streams, desk, streams->sorted[streams->count - 1]);
    free(streams->sorted);
    *streams = (struct streams){0};
}
