/* A match, count or replace in progress. It writes its reply a step at a time, so that a connection can wait for its
 * client, or give way to others, anywhere in it. */
#ifndef DAEMON_API_SCAN_JOB_H
#define DAEMON_API_SCAN_JOB_H

#include "base/buf.h"
#include "daemon/api/streams.h"
#include "daemon/api/worker_context.h"
#include "daemon/sets/set_version.h"
#include "lib/acmatch.h"
#include "proto/op.h"
#include "proto/reply.h"
#include "proto/request.h"

enum scan_job_input { INPUT_ONE, INPUT_LIST, INPUT_UPLOAD };
enum scan_job_encoding { AS_TEXT, AS_BASE64, AS_BYTES, AS_ATTACHED }; /* of replaced text */
enum scan_job_state {
    SCAN_JOB_DONE,
    SCAN_JOB_MORE,        /* run it again */
    SCAN_JOB_NEEDS_INPUT, /* feed it the next piece of the upload */
    SCAN_JOB_FAILED,      /* memory ran out */
};

/* All zero while the session has no job. */
struct scan_job {
    struct set_version *set;
    acm_scan *scan;
    struct stream *stream; /* which owns the scan; or NULL */
    enum op op;
    enum match_format format;
    enum scan_job_input input;
    enum scan_job_encoding encoding;
    uint64_t limit;
    struct slice texts;  /* of a list: those still to come */
    bool final;          /* no chunk follows the current one */
    bool may_break_utf8; /* a match in UTF-16 may leave replaced text that is not UTF-8, so each result is checked */

    bool held;        /* it has its own reference to `set` */
    bool scanning;    /* a chunk is fed and not finished */
    bool has_item;    /* the current list in the reply is not empty */
    uint64_t counted; /* the scan's total before the current text or chunk */
    uint64_t total;   /* matches in the reply so far */
    char carry[2];    /* bytes that wait to be a whole group of base64 */
    uint8_t carried;
    struct buf closing; /* for FORMAT_LINES and AS_ATTACHED: how the last line begins */

    /* For `may_break_utf8`. */
    struct buf gathered; /* the current result */
    bool is_gathering;   /* it is not whole yet */
    size_t written;      /* how much of it is in the reply */
};

/* The caller has set the members above `held`. Opens the reply, and takes `input` unless that is still to be uploaded.
 */
void scan_job_begin(struct scan_job *job, struct worker_context *context, struct buf *out,
                    const struct request *request, struct slice input);
/* For SCAN_JOB_NEEDS_INPUT. The bytes stay in place until the job needs input again. */
void scan_job_feed(struct scan_job *job, struct worker_context *context, struct slice bytes, bool final);
enum scan_job_state scan_job_run(struct scan_job *job, struct worker_context *context, struct buf *out);
/* Call before the worker turns to something else. */
void scan_job_pause(struct scan_job *job);
/* `completed` is false if the client will not get the whole reply. */
void scan_job_end(struct scan_job *job, struct worker_context *context, struct streams *streams, bool completed);
/* What it holds that its session does not count elsewhere. */
size_t scan_job_memory(const struct scan_job *job);

#endif
