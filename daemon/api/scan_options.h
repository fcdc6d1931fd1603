/* The request options of a match, count or replace. */
#ifndef DAEMON_API_SCAN_OPTIONS_H
#define DAEMON_API_SCAN_OPTIONS_H

#include "daemon/sets/set_version.h"
#include "proto/op.h"
#include "proto/reply.h"
#include "proto/request.h"

/* What is needed beside the request itself, which gives the other options. Start from {.op = ...}. */
struct scan_options {
    enum op op;
    enum match_format format;
    bool ascii_fill;   /* `with` or `mask` is ASCII, or absent */
    uint64_t limit;    /* 0 for none */
    struct buf labels; /* sorted and distinct, each ended by NUL */
    struct buf fixed;  /* for a stream: the options that its first chunk gave */
};

/* Checks the request's options. `lines` allows that format. */
bool scan_options_read(struct scan_options *options, const struct request *request, const struct set_version *set,
                       bool lines, struct error *error);
/* Gives a new scan the options of the request that was read, and the set's defaults for the others. */
bool scan_options_apply(const struct scan_options *options, const struct request *request,
                        const struct set_version *set, acm_scan *scan, struct error *error);
/* Records the options of a stream's first chunk, once they have been applied. */
bool scan_options_fix(struct scan_options *options, const struct request *request, struct error *error);
/* Fails if a later chunk gives an option another value than the stream has. */
bool scan_options_confirm(const struct scan_options *stream, const struct request *request,
                          const struct set_version *set, struct error *error);
void scan_options_free(struct scan_options *options);

#endif
