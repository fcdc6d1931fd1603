/* matchctl bench: sends pieces of a text as match requests, and reports how fast they are answered. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/base64.h"
#include "base/file.h"
#include "base/utf8.h"
#include "client/commands.h"
#include "client/load.h"
#include "proto/reply.h"

enum { MAX_REQUESTS = 1024 };
#define MAX_SAMPLE_BYTES (64 * MIB)

static const char sample[] = "She said that his notes on the harbour were hers to keep, and he left them by the door. ";

struct bench {
    uint64_t connections, depth, size, seconds;
    struct buf text, lines, greeting;
    struct slice requests[MAX_REQUESTS];
    size_t count;
};

static bool read_text(struct context *c, struct bench *b) {
    if (c->argument_count && !file_read(input_path(c->arguments[0]), 16 * GIB, &b->text, BAD_REQUEST, &c->error))
        return false;
    if (!b->text.length)
        buf_text(&b->text, sample);
    for (size_t length; (length = b->text.length) < b->size && buf_room(&b->text, length);)
        buf_add(&b->text, b->text.data, length);
    return !b->text.failed || FAIL_NO_MEMORY(&c->error);
}

static bool make_requests(struct context *c, struct bench *b) {
    b->count = MIN(MIN(b->text.length / b->size, MAX_REQUESTS), MAX_SAMPLE_BYTES / b->size);
    for (size_t i = 0; i < b->count; i++) {
        struct slice piece = {b->text.data + i * (b->text.length / b->count), b->size};
        bool text = utf8_is_valid(piece.data, piece.length);
        buf_printf(&b->lines, "{\"set\":\"%s\",\"%s\":\"", c->set, text ? "text" : "base64");
        (text ? write_escaped : base64_encode)(&b->lines, piece);
        buf_text(&b->lines, "\"}\n");
    }
    add_auth_line(&b->greeting, &c->connection);
    struct slice rest = buf_slice(&b->lines);
    for (size_t i = 0; i < b->count; i++) {
        b->requests[i] = slice_split(&rest, '\n');
        b->requests[i].length++;
    }
    return !(b->lines.failed || b->greeting.failed) || FAIL_NO_MEMORY(&c->error);
}

static void report(const struct context *c, const struct bench *b, const struct load_result *r) {
    double rate = (double)r->replies / r->seconds, megabytes = rate * (double)b->size / 1e6,
           matches = (double)r->matches / r->seconds;
    if (option(c, OPT_JSON))
        printf("{\"requests\":%" PRIu64 ",\"failures\":%" PRIu64
               ",\"seconds\":%.3f,\"requests_per_second\":%.0f,\"megabytes_per_second\":%.1f,"
               "\"matches_per_second\":%.0f,\"p50_microseconds\":%.0f,\"p99_microseconds\":%.0f}\n",
               r->replies, r->failures, r->seconds, rate, megabytes, matches, r->p50 * 1e6, r->p99 * 1e6);
    else
        printf("%" PRIu64 " requests of %" PRIu64 " bytes in %.1f s, on %" PRIu64 " connections, %" PRIu64
               " deep; %" PRIu64 " failed\n"
               "%.0f requests/s, %.1f MB/s, %.0f matches/s\nlatency: p50 %.0f us, p99 %.0f us\n",
               r->replies, b->size, r->seconds, b->connections, b->depth, r->failures, rate, megabytes, matches,
               r->p50 * 1e6, r->p99 * 1e6);
}

static bool run(struct context *c, struct bench *b, struct load_result *result) {
    if (c->connection.tls)
        return FAIL(&c->error, BAD_REQUEST, "bench does not speak TLS; point it at a plain or Unix listener");
    json_t *reply = send_request(&c->connection, json_pack("{ssss}", "set", c->set, "text", ""), NULL, &c->error);
    json_decref(reply);
    if (!reply || !read_text(c, b) || !make_requests(c, b))
        return false;
    struct load load = {c->connection.address, buf_slice(&b->greeting), b->requests, b->count, b->connections, b->depth,
                        (double)b->seconds};
    return load_run(&load, result, &c->error);
}

enum exit_status command_bench(struct context *c) {
    struct bench b = {.connections = 50, .depth = 1, .size = 200, .seconds = 5};
    struct load_result result = {0};
    bool ok = option_number(c->options, OPT_CONNECTIONS, 1, 16384, &b.connections, &c->error) &&
              option_number(c->options, OPT_DEPTH, 1, 4096, &b.depth, &c->error) &&
              option_number(c->options, OPT_SIZE, 1, 32 * MIB, &b.size, &c->error) &&
              option_number(c->options, OPT_SECONDS, 1, 3600, &b.seconds, &c->error) && run(c, &b, &result);
    if (ok)
        report(c, &b, &result);
    buf_free(&b.text);
    buf_free(&b.lines);
    buf_free(&b.greeting);
    return ok && !result.failures ? EXIT_FOUND : EXIT_TROUBLE;
}
