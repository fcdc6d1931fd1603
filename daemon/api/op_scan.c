/* Starts the job for match, count or replace. Everything that can refuse a request comes before the first change to a
 * stream. */
#include "daemon/api/op_scan.h"

#include <inttypes.h>

#include "daemon/api/request_patterns.h"

static bool check_input(struct call *call) {
    const struct request *request = &call->request;
    field_mask inputs = request->fields.present & INPUT_FIELDS;
    bool streams = request_has(request, FIELD_STREAM);
    if (inputs & (inputs - 1))
        return FAIL(&call->error, BAD_REQUEST, "give only one of \"text\", \"base64\" and \"texts\"");
    if (!streams && (request->fields.present & STREAM_FIELDS))
        return FAIL(&call->error, BAD_REQUEST, "\"%s\" needs \"stream\"",
                    request_has(request, FIELD_AT) ? "at" : "final");
    if (streams && inputs == HAS(TEXTS))
        return FAIL(&call->error, BAD_REQUEST, "a stream takes \"text\" or \"base64\", not \"texts\"");
    return inputs || call->upload || request_number(request, FIELD_FINAL, false) ||
           FAIL(&call->error, BAD_REQUEST, "there is no input: give \"text\", \"base64\" or \"texts\"");
}

static void begin(struct call *call, struct set_version *set, acm_scan *scan, const struct scan_options *options,
                  bool binary) {
    const struct request *request = &call->request;
    struct scan_job *job = &call->session->job;
    field_mask inputs = request->fields.present & INPUT_FIELDS;
    job->set = set;
    job->scan = scan;
    job->op = options->op;
    job->format = options->format;
    job->limit = options->limit;
    job->input = call->upload ? INPUT_UPLOAD : inputs == HAS(TEXTS) ? INPUT_LIST : INPUT_ONE;
    job->final = !job->stream || request_number(request, FIELD_FINAL, false);
    if (job->op == OP_REPLACE)
        job->encoding = call->upload              ? AS_BYTES
                        : call->session->attached ? AS_ATTACHED
                        : binary || set->binary   ? AS_BASE64
                                                  : AS_TEXT;
    job->may_break_utf8 = job->op == OP_REPLACE && job->encoding == AS_TEXT &&
                          (forms_of(&set->definition.options) >> ACM_FORM_UTF16 & 1) &&
                          !(set->ascii && options->ascii_fill);
    scan_job_begin(job, call->session->context, call->out, request,
                   inputs ? request_text(request, take_field(&inputs)) : slice_of(""));
}

static bool begin_single(struct call *call, struct set_version *set, const struct scan_options *options) {
    struct worker_context *context = call->session->context;
    if (context->scan)
        acm_scan_reset(context->scan, set->compiled);
    else if (!(context->scan = acm_scan_new(set->compiled)))
        return FAIL_NO_MEMORY(&call->error);
    if (!scan_options_apply(options, &call->request, set, context->scan, &call->error))
        return false;
    acm_scan *scan = context->scan;
    if (call->upload) /* it has one reply, however many reads it takes */
        acm_scan_option(scan, ACM_OPTION_COUNT_AT_END, true);
    context->scan = NULL;
    begin(call, set, scan, options, request_has(&call->request, FIELD_BASE64));
    return true;
}

/* Bytes held back from a base64 chunk may not be UTF-8, so replaced text is sent as base64 until they are out. */
static void begin_chunk(struct call *call, struct stream *stream) {
    bool holds_binary = stream->binary_end > acm_scan_settled(stream->scan);
    if (call->request.fields.present & INPUT_FIELDS)
        stream->was_binary = request_has(&call->request, FIELD_BASE64);
    call->session->job.stream = stream;
    begin(call, stream->set, stream->scan, &stream->options, stream->was_binary || holds_binary);
}

static bool check_offset(struct call *call, uint64_t offset) {
    uint64_t at = request_number(&call->request, FIELD_AT, offset);
    return at == offset || FAIL(&call->error, OFFSET_MISMATCH,
                                "\"at\" is %" PRIu64 ", but the stream's offset is %" PRIu64, at, offset);
}

static bool continue_stream(struct call *call, struct stream *stream) {
    struct session *session = call->session;
    struct slice own_set = slice_of(stream->set->definition.name), set = request_text(&call->request, FIELD_SET);
    if (!is_request_set(stream->set) && !check_set_rights(call, NEED_READ, own_set))
        return false;
    if (stream->broken) {
        if (request_number(&call->request, FIELD_FINAL, false))
            streams_close(&session->streams, session->context, stream);
        return FAIL(&call->error, INTERNAL,
                    "an earlier chunk of this stream failed; end it with \"final\":true and send it again");
    }
    if (session->op != stream->options.op || (set.data && !slice_equal(set, own_set)))
        return FAIL(&call->error, BAD_REQUEST, "\"%s\" cannot change within a stream",
                    session->op != stream->options.op ? "op" : "set");
    if (!scan_options_confirm(&stream->options, &call->request, stream->set, &call->error) ||
        !check_offset(call, acm_scan_offset(stream->scan)))
        return false;
    begin_chunk(call, stream);
    return true;
}

static bool start(struct call *call, struct set_version *set) {
    struct session *session = call->session;
    struct scan_options options = {.op = session->op};
    bool ok = scan_options_read(&options, &call->request, set, call->upload, &call->error);
    if (ok && request_has(&call->request, FIELD_STREAM)) {
        struct stream *stream =
            streams_open(&session->streams, session->context, &call->request, set, &options, &call->error);
        if (stream)
            begin_chunk(call, stream);
        return stream != NULL;
    }
    ok = ok && begin_single(call, set, &options);
    scan_options_free(&options);
    return ok;
}

/* The job takes over the reference. */
static bool start_with_request_set(struct call *call, struct set_version *set) {
    bool ok = start(call, set);
    call->session->job.held = ok;
    if (!ok)
        set_version_release(set);
    return ok;
}

/* Fails if the request has options that only its own patterns can take. */
static bool check_no_set_options(struct call *call) {
    field_mask given = call->request.fields.present & REQUEST_SET_FIELDS & ~HAS(PATTERNS);
    return LIKELY(!given) || FAIL(&call->error, BAD_REQUEST,
                                  "\"%s\" needs \"patterns\"; a stored set gets it from the config or from \"put\"",
                                  field_specs[take_field(&given)].name);
}

bool op_scan(struct call *call) {
    struct slice name = request_text(&call->request, FIELD_STREAM);
    struct stream *stream = name.data ? streams_find(&call->session->streams, name) : NULL;
    struct set_version *set;
    if (stream)
        return (is_request_set(stream->set) || check_no_set_options(call)) && check_input(call) &&
               continue_stream(call, stream);
    if (name.data && !check_offset(call, 0))
        return false;
    if (request_has(&call->request, FIELD_PATTERNS))
        return check_input(call) && request_patterns_build(call, &set) && (!set || start_with_request_set(call, set));
    set = check_no_set_options(call) ? find_set(call) : NULL;
    return set && check_input(call) && start(call, set);
}

bool op_scan_resume(struct call *call) {
    struct set_version *set = request_patterns_collect(call);
    return set && start_with_request_set(call, set);
}
