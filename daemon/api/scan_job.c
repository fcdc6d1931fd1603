#include "daemon/api/scan_job.h"

#include <assert.h>

#include "base/base64.h"
#include "base/utf8.h"

#define STEP_BYTES (128 * KIB) /* of reply from one batch of matches, roughly */

_Static_assert(BATCH_TEXT > sizeof((struct scan_job *)0)->carry, "a batch of text starts with the carried bytes");
_Static_assert(BATCH_TEXT % 3 == 0, "a whole batch of text needs no padding in base64");

static struct usage_row *usage(const struct scan_job *job, const struct worker_context *context) {
    return &job->set->usage->rows[context->number];
}

static bool is_plain_json(const struct scan_job *job) {
    return job->encoding < AS_BYTES && job->format != FORMAT_LINES;
}

/* Opens the member that holds the matches, the counts or the text. The caller writes any comma before it. */
static void open_result(struct scan_job *job, struct buf *out) {
    job->has_item = false;
    if (job->is_gathering)
        return; /* the member's name is not known yet */
    if (job->op == OP_REPLACE)
        buf_text(out, job->encoding == AS_BASE64 ? "\"base64\":\"" : "\"text\":\"");
    else
        buf_text(out, job->op == OP_MATCH ? "\"matches\":[" : "\"counts\":[");
}

static void close_result(struct scan_job *job, struct worker_context *context, struct buf *out) {
    uint64_t total = acm_scan_total(job->scan), count = total - job->counted;
    job->total += count;
    if (job->set->usage)
        count_up(&usage(job, context)->matches, count);
    if (job->encoding == AS_BYTES)
        return;
    if (job->carried)
        base64_encode(out, (struct slice){job->carry, job->carried});
    job->carried = 0;
    if (!is_plain_json(job))
        buf_add(out, job->closing.data, job->closing.length);
    else
        buf_char(out, job->op == OP_REPLACE ? '"' : ']');
    member_number(out, "count", count);
    if (job->limit && total == job->limit)
        member_flag(out, "truncated", true);
}

/* A request set's warnings go in its first reply. */
static void close_reply(struct scan_job *job, struct buf *out) {
    if (UNLIKELY(job->set->warnings.length)) {
        write_warnings(out, buf_slice(&job->set->warnings));
        buf_free(&job->set->warnings);
    }
    reply_close(out);
}

void scan_job_feed(struct scan_job *job, struct worker_context *context, struct slice bytes, bool final) {
    assert(!job->scanning);
    acm_scan_feed(job->scan, bytes.data, bytes.length, final);
    if (job->set->usage)
        count_up(&usage(job, context)->bytes, bytes.length);
    job->final = final;
    job->scanning = true;
}

void scan_job_begin(struct scan_job *job, struct worker_context *context, struct buf *out,
                    const struct request *request, struct slice input) {
    struct buf *head = is_plain_json(job) ? out : &job->closing;
    job->counted = acm_scan_total(job->scan);
    job->is_gathering = job->may_break_utf8;
    reply_open(head, true, request);
    if (job->stream)
        member_string(head, "stream", request_text(request, FIELD_STREAM));
    buf_add(head, job->set->members, job->set->members_length);
    if (job->input == INPUT_LIST) {
        job->texts = input;
        buf_text(out, ",\"results\":[");
        return;
    }
    if (is_plain_json(job)) {
        buf_char(out, ',');
        open_result(job, out);
    }
    if (job->input == INPUT_ONE)
        scan_job_feed(job, context, input, job->final);
}

/* Keeps the replaced text back until it is whole, and then opens "text" if it is UTF-8, else "base64". */
static acm_status gather_text(struct scan_job *job, struct worker_context *context, struct buf *out) {
    size_t length;
    acm_status status = acm_scan_replace(job->scan, context->batch.text, BATCH_TEXT, &length);
    buf_add(&job->gathered, context->batch.text, length);
    if (status != ACM_OK || job->gathered.failed)
        return job->gathered.failed ? ACM_NO_MEMORY : status;
    job->is_gathering = false;
    job->written = 0;
    job->encoding = utf8_is_valid(job->gathered.data, job->gathered.length) ? AS_TEXT : AS_BASE64;
    open_result(job, out);
    return ACM_MORE;
}

static acm_status write_gathered(struct scan_job *job, struct buf *out) {
    struct slice piece = slice_from(buf_slice(&job->gathered), job->written);
    piece.length = MIN(piece.length, BATCH_TEXT);
    (job->encoding == AS_TEXT ? write_escaped : base64_encode)(out, piece);
    job->written += piece.length;
    if (job->written < job->gathered.length)
        return ACM_MORE;
    job->gathered.length = 0;
    job->is_gathering = true; /* for the next of `texts` */
    return ACM_OK;
}

static acm_status produce_text(struct scan_job *job, struct worker_context *context, struct buf *out) {
    if (job->may_break_utf8)
        return job->is_gathering ? gather_text(job, context, out) : write_gathered(job, out);
    char *text = context->batch.text;
    size_t length;
    memcpy(text, job->carry, job->carried);
    acm_status status = acm_scan_replace(job->scan, text + job->carried, BATCH_TEXT - job->carried, &length);
    if (job->encoding == AS_ATTACHED && length)
        buf_printf(out, "$%zu\n", length);
    if (job->encoding >= AS_BYTES) {
        buf_add(out, text, length);
    } else if (job->encoding == AS_TEXT) {
        write_escaped(out, (struct slice){text, length});
    } else {
        length += job->carried;
        job->carried = length % 3;
        memcpy(job->carry, text + length - job->carried, job->carried);
        base64_encode(out, (struct slice){text, length - job->carried});
    }
    return status;
}

static acm_status produce(struct scan_job *job, struct worker_context *context, struct buf *out) {
    if (job->op == OP_REPLACE)
        return produce_text(job, context, out);
    const acm_list *list = job->set->definition.list;
    size_t count, room = BATCH_MATCHES;
    if (job->format != FORMAT_COMPACT && job->set->longest_record > STEP_BYTES / BATCH_MATCHES)
        room = MAX(STEP_BYTES / job->set->longest_record, 1);
    acm_status status;
    if (job->op == OP_MATCH) {
        uint8_t *forms =
            job->format != FORMAT_COMPACT && forms_of(&job->set->definition.options) ? context->forms : NULL;
        status = forms ? acm_scan_matches_with_forms(job->scan, context->batch.matches, forms, room, &count)
                       : acm_scan_matches(job->scan, context->batch.matches, room, &count);
        write_matches(out, list, job->format, context->batch.matches, forms, count, !job->has_item);
    } else {
        status = acm_scan_counts(job->scan, context->batch.counts, room, &count);
        write_counts(out, list, context->batch.counts, count, !job->has_item);
    }
    job->has_item |= count > 0;
    return status;
}

static enum scan_job_state next_text(struct scan_job *job, struct worker_context *context, struct buf *out) {
    if (!job->texts.length) {
        buf_char(out, ']');
        member_number(out, "count", job->total);
        close_reply(job, out);
        return SCAN_JOB_DONE;
    }
    acm_scan_rewind(job->scan);
    buf_char(out, '{');
    open_result(job, out);
    scan_job_feed(job, context, slice_split(&job->texts, LIST_END), true);
    return SCAN_JOB_MORE;
}

static enum scan_job_state advance(struct scan_job *job, struct worker_context *context, struct buf *out) {
    if (!job->scanning && job->input == INPUT_UPLOAD)
        return SCAN_JOB_NEEDS_INPUT;
    if (!job->scanning && next_text(job, context, out) == SCAN_JOB_DONE)
        return SCAN_JOB_DONE;
    acm_status status = produce(job, context, out);
    if (status != ACM_OK)
        return status == ACM_MORE ? SCAN_JOB_MORE : SCAN_JOB_FAILED;
    job->scanning = false;
    if (job->input == INPUT_UPLOAD && !job->final)
        return SCAN_JOB_NEEDS_INPUT;
    close_result(job, context, out);
    if (job->input == INPUT_LIST) {
        buf_text(out, job->texts.length ? "}," : "}");
        return SCAN_JOB_MORE;
    }
    if (job->stream) {
        member_number(out, "offset", acm_scan_offset(job->scan));
        member_number(out, "settled", acm_scan_settled(job->scan));
    }
    if (job->encoding != AS_BYTES)
        close_reply(job, out);
    return SCAN_JOB_DONE;
}

enum scan_job_state scan_job_run(struct scan_job *job, struct worker_context *context, struct buf *out) {
    enum scan_job_state state = advance(job, context, out);
    return out->failed || job->closing.failed ? SCAN_JOB_FAILED : state;
}

/* Most jobs end within their turn, and so never touch the reference count that all workers share. */
void scan_job_pause(struct scan_job *job) {
    if (job->set && !job->held)
        set_version_hold(job->set);
    job->held = job->set != NULL;
    if (job->scan && job->input == INPUT_UPLOAD)
        acm_scan_trim(job->scan);
}

size_t scan_job_memory(const struct scan_job *job) {
    if (!job->set)
        return 0;
    bool stream_counts_set = job->stream && job->stream->memory; /* as it does once its first chunk has ended */
    size_t stream_options = job->stream ? job->stream->options.fixed.capacity : 0;
    return acm_scan_memory(job->scan) + job->gathered.capacity +
           (stream_counts_set ? 0 : job->set->request_memory + stream_options);
}

static void end_chunk(struct scan_job *job, struct worker_context *context, struct streams *streams, bool completed) {
    struct stream *stream = job->stream;
    stream->broken = !completed;
    if (stream->was_binary)
        stream->binary_end = acm_scan_offset(stream->scan);
    if (job->final)
        streams_close(streams, context, stream);
    else
        streams_rest(streams, stream);
}

void scan_job_end(struct scan_job *job, struct worker_context *context, struct streams *streams, bool completed) {
    if (job->stream)
        end_chunk(job, context, streams, completed);
    else if (!context->scan)
        context->scan = job->scan;
    else
        acm_scan_free(job->scan);
    if (job->held)
        set_version_release(job->set);
    if (job->closing.data)
        buf_free(&job->closing);
    if (job->gathered.data)
        buf_free(&job->gathered);
    *job = (struct scan_job){0};
}
