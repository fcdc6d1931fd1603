/* A match, count or replace in progress. It writes its reply a slice at a time, so that a connection can wait for its
 * client, or give way to others, anywhere in it. */
#ifndef DAEMON_JOB_H
#define DAEMON_JOB_H

#include "daemon/streams.h"

enum job_input { INPUT_ONE, INPUT_LIST, INPUT_UPLOAD };
enum job_encoding { AS_TEXT, AS_BASE64, AS_BYTES }; /* of replaced text */
enum job_state { JOB_DONE, JOB_MORE, JOB_HUNGRY, JOB_FAILED };

/* Zero when there is none. */
struct job {
    struct served *served;
    acm_scan *scan;
    struct stream *stream; /* which owns the scan; or NULL */
    enum op op;
    enum match_format format;
    enum job_input input;
    enum job_encoding encoding;
    uint64_t limit;
    struct slice texts; /* of a list: those still to come */
    bool final;         /* no chunk follows the current one */

    bool held;               /* it has its own reference to `served` */
    bool scanning;           /* a chunk is fed and not finished */
    bool has_item;           /* the current list in the reply is not empty */
    uint64_t counted, total; /* matches before the current text or chunk, in the scan; and in the reply */
    char carry[2];           /* bytes that wait to be a whole group of base64 */
    uint8_t carried;
    struct buf closing; /* for FORMAT_LINES: how the last line begins */
};

/* The fields above `held` are filled in. Opens the reply, and takes `input` unless that is still to be uploaded. */
void job_begin(struct job *job, struct desk *desk, struct buf *out, const struct request *request, struct slice input);
/* For JOB_HUNGRY. The bytes stay in place until the job is hungry again. */
void job_feed(struct job *job, struct desk *desk, struct slice bytes, bool final);
enum job_state job_run(struct job *job, struct desk *desk, struct buf *out);
/* Call before the worker turns to something else. */
void job_pause(struct job *job);
/* `completed` is false if the client will not get the whole reply. */
void job_end(struct job *job, struct desk *desk, struct streams *streams, bool completed);

#endif
