/* The options of a match, count or replace request. */
#ifndef DAEMON_API_SCAN_OPTIONS_H
#define DAEMON_API_SCAN_OPTIONS_H

#include "daemon/sets/set_version.h"
#include "proto/op.h"
#include "proto/reply.h"

struct scan_options {
    enum op op;
    acm_mode mode;
    acm_units units;
    enum match_format format;
    bool words, has_labels, has_with, has_mask;
    uint64_t limit;    /* 0 for none */
    struct buf labels; /* sorted and distinct, each ended by NUL */
    struct buf with;   /* or the mask */
};

/* What a request without options gets. */
struct scan_options scan_options_default(enum op op, const struct set_version *set);
/* Reads the request's options over those in `options`. `lines` allows that format. */
bool scan_options_read(struct scan_options *options, const struct request *request, const struct set_version *set,
                       bool lines, struct error *error);
/* Fails if the request has an option that differs from a stream's. */
bool scan_options_confirm(const struct scan_options *fixed, const struct request *request,
                          const struct set_version *set, struct error *error);
bool scan_options_apply(const struct scan_options *options, acm_scan *scan, struct error *error);
void scan_options_free(struct scan_options *options);

#endif
