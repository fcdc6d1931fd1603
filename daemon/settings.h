/* The options of a match, count or replace request. */
#ifndef DAEMON_SETTINGS_H
#define DAEMON_SETTINGS_H

#include "daemon/metrics.h"
#include "proto/reply.h"

struct settings {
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
struct settings settings_default(enum op op, const struct served *served);
/* Reads the request's options over those in `settings`. `lines` allows that format. */
bool settings_read(struct settings *settings, const struct request *request, const struct served *served, bool lines,
                   struct problem *problem);
/* Fails if the request has an option that differs from a stream's. */
bool settings_confirm(const struct settings *fixed, const struct request *request, const struct served *served,
                      struct problem *problem);
bool settings_apply(const struct settings *settings, acm_scan *scan, struct problem *problem);
void settings_free(struct settings *settings);

#endif
