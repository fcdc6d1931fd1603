/* Starts the job for match, count or replace. Everything that can refuse a request comes before the first change to a
 * stream. */
#include <inttypes.h>

#include "daemon/ops.h"

static bool check_input(struct call *call) {
    const struct request *request = &call->request;
    uint32_t inputs = request->present & INPUT_FIELDS;
    bool streams = request_has(request, FIELD_STREAM);
    if (inputs & (inputs - 1))
        return FAIL(&call->problem, BAD_REQUEST, "give only one of \"text\", \"base64\" and \"texts\"");
    if (!streams && (request->present & STREAM_FIELDS))
        return FAIL(&call->problem, BAD_REQUEST, "\"%s\" needs \"stream\"",
                    request_has(request, FIELD_AT) ? "at" : "final");
    if (streams && inputs == HAS(TEXTS))
        return FAIL(&call->problem, BAD_REQUEST, "a stream takes \"text\" or \"base64\", not \"texts\"");
    return inputs || call->upload || request_number(request, FIELD_FINAL, false) ||
           FAIL(&call->problem, BAD_REQUEST, "there is no input: give \"text\", \"base64\" or \"texts\"");
}

static void begin(struct call *call, struct served *served, acm_scan *scan, const struct settings *settings,
                  bool binary) {
    const struct request *request = &call->request;
    struct job *job = &call->session->job;
    uint32_t inputs = request->present & INPUT_FIELDS;
    job->served = served;
    job->scan = scan;
    job->op = settings->op;
    job->format = settings->format;
    job->limit = settings->limit;
    job->input = call->upload ? INPUT_UPLOAD : inputs == HAS(TEXTS) ? INPUT_LIST : INPUT_ONE;
    job->final = !job->stream || request_number(request, FIELD_FINAL, false);
    if (job->op == OP_REPLACE)
        job->encoding = call->upload ? AS_BYTES : binary || served->binary ? AS_BASE64 : AS_TEXT;
    job_begin(job, call->session->desk, call->out, request,
              inputs ? request->values[__builtin_ctz(inputs)].text : slice_of(""));
}

static bool begin_single(struct call *call, struct served *served, const struct settings *settings) {
    struct desk *desk = call->session->desk;
    if (desk->scan)
        acm_scan_reset(desk->scan, served->set);
    else if (!(desk->scan = acm_scan_new(served->set)))
        return FAIL_NO_MEMORY(&call->problem);
    if (!settings_apply(settings, desk->scan, &call->problem))
        return false;
    acm_scan *scan = desk->scan;
    desk->scan = NULL;
    begin(call, served, scan, settings, request_has(&call->request, FIELD_BASE64));
    return true;
}

/* Text that is held back from a base64 chunk may not be UTF-8, so it comes out as base64 whatever the later chunk is.
 */
static void begin_chunk(struct call *call, struct stream *stream) {
    bool holds_binary = stream->binary_end > acm_scan_settled(stream->scan);
    if (call->request.present & INPUT_FIELDS)
        stream->was_binary = request_has(&call->request, FIELD_BASE64);
    call->session->job.stream = stream;
    begin(call, stream->served, stream->scan, &stream->settings, stream->was_binary || holds_binary);
}

static bool check_offset(struct call *call, uint64_t offset) {
    uint64_t at = request_number(&call->request, FIELD_AT, offset);
    return at == offset || FAIL(&call->problem, OFFSET_MISMATCH,
                                "\"at\" is %" PRIu64 ", but the stream's offset is %" PRIu64, at, offset);
}

static bool continue_stream(struct call *call, struct stream *stream) {
    struct session *session = call->session;
    struct slice own_set = slice_of(stream->served->definition.name), set = request_text(&call->request, FIELD_SET);
    if (!check_set_rights(call, NEED_READ, own_set))
        return false;
    if (stream->broken) {
        if (request_number(&call->request, FIELD_FINAL, false))
            streams_close(&session->streams, session->desk, stream);
        return FAIL(&call->problem, INTERNAL,
                    "an earlier chunk of this stream failed; end it with \"final\":true and send it again");
    }
    if (session->op != stream->settings.op || (set.data && !slice_equal(set, own_set)))
        return FAIL(&call->problem, BAD_REQUEST, "\"%s\" cannot change within a stream",
                    session->op != stream->settings.op ? "op" : "set");
    if (!settings_confirm(&stream->settings, &call->request, stream->served, &call->problem) ||
        !check_offset(call, acm_scan_offset(stream->scan)))
        return false;
    begin_chunk(call, stream);
    return true;
}

bool op_scan(struct call *call) {
    struct session *session = call->session;
    struct slice name = request_text(&call->request, FIELD_STREAM);
    struct stream *stream = name.data ? streams_find(&session->streams, name) : NULL;
    if (stream)
        return check_input(call) && continue_stream(call, stream);
    struct served *served =
        check_offset(call, name.data ? 0 : request_number(&call->request, FIELD_AT, 0)) ? find_set(call) : NULL;
    if (!served || !check_input(call))
        return false;
    struct settings settings = settings_default(session->op, served);
    bool ok = settings_read(&settings, &call->request, served, call->upload, &call->problem);
    if (ok && name.data) {
        stream = streams_open(&session->streams, session->desk, name, served, &settings, &call->problem);
        if (stream)
            begin_chunk(call, stream);
        return stream != NULL;
    }
    ok = ok && begin_single(call, served, &settings);
    settings_free(&settings);
    return ok;
}
