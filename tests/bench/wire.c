/* bench_wire ADDRESS REQUESTS CONNECTIONS DEPTH SECONDS: loads a server with the requests in a file, each of which has
 * its length in front in four bytes.
 * bench_wire: with no arguments, measures how fast jansson writes compact matches. */
#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/file.h"
#include "client/load.h"

static int measure_jansson(void) {
    enum { MATCHES = 4096, ROUNDS = 100 };
    double best = 1e9;
    for (json_int_t round = 0; round < ROUNDS; round++) {
        uint64_t start = clock_now();
        json_t *list = json_array();
        for (json_int_t i = 0; i < MATCHES; i++)
            json_array_append_new(list, json_pack("[III]", i * 25, round * MATCHES + i, round * MATCHES + i + 3));
        free(json_dumps(list, JSON_COMPACT));
        json_decref(list);
        double seconds = seconds_since(start);
        best = MIN(best, seconds);
    }
    printf("{\"matches\":%d,\"seconds\":%.9f}\n", MATCHES, best);
    return 0;
}

int main(int argc, char **argv) {
    static struct slice requests[1 << 17];
    struct load load = {.requests = requests};
    struct load_result result;
    struct error error;
    struct buf file = {0};
    if (argc != 6)
        return argc == 1 ? measure_jansson() : 2;
    load.connections = strtoul(argv[3], NULL, 10);
    load.depth = strtoul(argv[4], NULL, 10);
    load.seconds = strtod(argv[5], NULL);
    bool ok = address_parse(argv[1], &load.address, &error) && file_read(argv[2], GIB, &file, INTERNAL, &error);
    for (struct slice rest = buf_slice(&file); rest.length && load.request_count < COUNT_OF(requests);) {
        requests[load.request_count] = (struct slice){rest.data + 4, load32(rest.data)};
        rest = slice_from(rest, 4 + requests[load.request_count++].length);
    }
    if (!ok || !load_run(&load, &result, &error)) {
        fprintf(stderr, "bench_wire: %s\n", error.message);
        return 1;
    }
    printf("{\"seconds\":%.6f,\"replies\":%" PRIu64 ",\"failures\":%" PRIu64 ",\"matches\":%" PRIu64
           ",\"p50\":%.9f,\"p99\":%.9f}\n",
           result.seconds, result.replies, result.failures, result.matches, result.p50, result.p99);
    return 0;
}
