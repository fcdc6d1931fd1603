#include "daemon/job.h"

#include "base/base64.h"

#define SLICE_BYTES (128 * KIB) /* of reply from one batch of matches, roughly */

static struct usage_row *usage(const struct job *job, const struct desk *desk) {
    return &job->served->usage->rows[desk->number];
}

static bool is_plain_json(const struct job *job) {
    return job->encoding != AS_BYTES && job->format != FORMAT_LINES;
}

/* Without the comma before it. */
static void open_result(struct job *job, struct buf *out) {
    job->has_item = false;
    if (job->op == OP_REPLACE)
        buf_text(out, job->encoding == AS_BASE64 ? "\"base64\":\"" : "\"text\":\"");
    else
        buf_text(out, job->op == OP_MATCH ? "\"matches\":[" : "\"counts\":[");
}

static void close_result(struct job *job, struct desk *desk, struct buf *out) {
    uint64_t total = acm_scan_total(job->scan), count = total - job->counted;
    job->total += count;
    count_up(&usage(job, desk)->matches, count);
    if (job->encoding == AS_BYTES)
        return;
    if (job->carried)
        base64_encode(out, (struct slice){job->carry, job->carried});
    job->carried = 0;
    if (job->format == FORMAT_LINES)
        buf_add(out, job->closing.data, job->closing.length);
    else
        buf_char(out, job->op == OP_REPLACE ? '"' : ']');
    member_number(out, "count", count);
    if (job->limit && total == job->limit)
        member_flag(out, "truncated", true);
}

void job_feed(struct job *job, struct desk *desk, struct slice bytes, bool final) {
    acm_scan_feed(job->scan, bytes.data, bytes.length, final);
    count_up(&usage(job, desk)->bytes, bytes.length);
    job->final = final;
    job->scanning = true;
}

void job_begin(struct job *job, struct desk *desk, struct buf *out, const struct request *request, struct slice input) {
    struct buf *head = is_plain_json(job) ? out : &job->closing;
    job->counted = acm_scan_total(job->scan);
    reply_open(head, true, request);
    if (job->stream)
        member_string(head, "stream", request_text(request, FIELD_STREAM));
    buf_add(head, job->served->members, job->served->members_length);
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
        job_feed(job, desk, input, job->final);
}

static acm_status produce_text(struct job *job, struct desk *desk, struct buf *out) {
    char *text = desk->batch.text;
    size_t length;
    memcpy(text, job->carry, job->carried);
    acm_status status = acm_scan_replace(job->scan, text + job->carried, BATCH_TEXT - job->carried, &length);
    if (job->encoding == AS_BYTES) {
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

static acm_status produce(struct job *job, struct desk *desk, struct buf *out) {
    if (job->op == OP_REPLACE)
        return produce_text(job, desk, out);
    const acm_list *list = job->served->definition.list;
    size_t count, room = BATCH_MATCHES;
    if (job->format != FORMAT_COMPACT && job->served->longest_record > SLICE_BYTES / BATCH_MATCHES)
        room = SLICE_BYTES / job->served->longest_record;
    acm_status status;
    if (job->op == OP_MATCH) {
        status = acm_scan_matches(job->scan, desk->batch.matches, room, &count);
        write_matches(out, list, job->format, desk->batch.matches, count, !job->has_item);
    } else {
        status = acm_scan_counts(job->scan, desk->batch.counts, room, &count);
        write_counts(out, list, desk->batch.counts, count, !job->has_item);
    }
    job->has_item |= count > 0;
    return status;
}

static enum job_state next_text(struct job *job, struct desk *desk, struct buf *out) {
    if (!job->texts.length) {
        buf_char(out, ']');
        member_number(out, "count", job->total);
        reply_close(out);
        return JOB_DONE;
    }
    acm_scan_rewind(job->scan);
    buf_char(out, '{');
    open_result(job, out);
    job_feed(job, desk, slice_split(&job->texts, LIST_END), true);
    return JOB_MORE;
}

static enum job_state advance(struct job *job, struct desk *desk, struct buf *out) {
    if (!job->scanning && job->input == INPUT_UPLOAD)
        return JOB_HUNGRY;
    if (!job->scanning && next_text(job, desk, out) == JOB_DONE)
        return JOB_DONE;
    acm_status status = produce(job, desk, out);
    if (status != ACM_OK)
        return status == ACM_MORE ? JOB_MORE : JOB_FAILED;
    job->scanning = false;
    if (job->input == INPUT_UPLOAD && !job->final)
        return JOB_HUNGRY;
    close_result(job, desk, out);
    if (job->input == INPUT_LIST) {
        buf_text(out, job->texts.length ? "}," : "}");
        return JOB_MORE;
    }
    if (job->stream) {
        member_number(out, "offset", acm_scan_offset(job->scan));
        member_number(out, "settled", acm_scan_settled(job->scan));
    }
    if (job->encoding != AS_BYTES)
        reply_close(out);
    return JOB_DONE;
}

enum job_state job_run(struct job *job, struct desk *desk, struct buf *out) {
    enum job_state state = advance(job, desk, out);
    return out->failed || job->closing.failed ? JOB_FAILED : state;
}

/* Most jobs end within their turn, and so never touch the reference count that all workers share. */
void job_pause(struct job *job) {
    if (job->served && !job->held)
        served_hold(job->served);
    job->held = job->served != NULL;
    if (job->scan && job->input == INPUT_UPLOAD)
        acm_scan_trim(job->scan);
}

static void end_chunk(struct job *job, struct desk *desk, struct streams *streams, bool completed) {
    struct stream *stream = job->stream;
    stream->broken = !completed;
    if (stream->was_binary)
        stream->binary_end = acm_scan_offset(stream->scan);
    if (job->final)
        streams_close(streams, desk, stream);
    else
        streams_rest(streams, stream);
}

void job_end(struct job *job, struct desk *desk, struct streams *streams, bool completed) {
    if (job->stream)
        end_chunk(job, desk, streams, completed);
    else if (!desk->scan)
        desk->scan = job->scan;
    else
        acm_scan_free(job->scan);
    if (job->held)
        served_release(job->served);
    if (job->closing.data)
        buf_free(&job->closing);
    *job = (struct job){0};
}
