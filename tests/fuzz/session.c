/* A whole conversation, without a socket. Every reply must be JSON, after any pieces of attached bytes, and any split
 * must give the same replies. */
#include "daemon/api/dispatch.h"
#include "tests/fuzz/fuzz.h"

static struct worker_context *shared_context(void) {
    static struct worker_context context;
    static struct metrics metrics;
    static struct policy policy = {
        .default_set = "a",
        .keeps_edits = true,
        .checks_host = true,
        .limits = {
            .max_request_bytes = 2000, .max_request_pattern_bytes = 600, .max_set_bytes = 20000, .max_streams = 3}};
    static const char *const words[] = {"he", "she", "hers", "é", "aa", "\xFF"};
    struct error error;
    for (size_t i = context.snapshot.catalog.count; i < 2; i++) {
        struct definition definition;
        struct fields options = {0};
        fields_set(&options, FIELD_CASE, (struct value){.number = i ? ACM_CASE_SENSITIVE : ACM_CASE_UNICODE});
        definition_start(&definition, slice_of(i ? "b" : "a"), &options, MIB, &error);
        for (size_t k = 0; k < COUNT_OF(words) - !i; k++) {
            struct fields keys = {0};
            fields_set_text(&keys, FIELD_LABEL, slice_of(k % 2 ? "x" : NULL));
            fields_set_text(&keys, FIELD_REPLACEMENT, slice_of(k % 3 ? NULL : "r"));
            definition_add(&definition, slice_of(words[k]), &keys, &error);
        }
        definition_allow(&definition, slice_of("ashe"), &error);
        catalog_add(&context.snapshot.catalog, set_version_build(&definition, NULL, NULL, false, 1, &error), &error);
    }
    if (!context.metrics && metrics_init(&metrics, 1))
        context.metrics = &metrics;
    context.snapshot.policy = &policy;
    return &context;
}

static struct buf converse(struct slice input, size_t step, bool admin) {
    struct session session = {.context = shared_context(), .credential.local = admin};
    for (enum step next = STEP_AGAIN; next != STEP_CLOSE && next != STEP_ABORT;) {
        next = dispatch_step(&session);
        session_pause(&session);
        if (next == STEP_TASK && task_is_build(session.task))
            session.task->build.set =
                request_set_build(&session.task->request, session.task->build.sizes, &session.task->error);
        if (next == STEP_TASK)
            session.task->done = true;
        if (next != STEP_INPUT)
            continue;
        /* A new buffer each time, so that a pointer kept into the old one is caught. */
        struct buf in = {0};
        size_t length = MIN(step, input.length);
        buf_add(&in, session_input(&session).data, session_input(&session).length);
        buf_add(&in, input.data, length);
        buf_free(&session.in);
        session.in = in;
        session.used = 0;
        session.ended = length == 0;
        input = slice_from(input, length);
    }
    struct buf out = session.out;
    session.out = (struct buf){0};
    session_free(&session);
    return out;
}

static const char *check_replies(struct slice out) {
    while (out.length) {
        struct slice line = slice_split(&out, '\n');
        uint64_t size;
        if (slice_starts(line, "$") && slice_to_number(slice_from(line, 1), &size)) {
            if (size >= out.length)
                return "no reply follows a piece of attached bytes";
            out = slice_from(out, size);
            continue;
        }
        json_t *reply = json_loadb(line.data, line.length, JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, NULL);
        bool ok = json_is_boolean(json_object_get(reply, "ok"));
        json_decref(reply);
        if (!ok)
            return "a reply is not JSON";
    }
    return NULL;
}

static bool has(const struct buf *out, const char *words) {
    return memmem(buf_slice(out).data, out->length, words, strlen(words));
}

const char *fuzz(uint8_t knob, struct slice input) {
    struct buf whole = converse(input, SIZE_MAX, knob & 1), split = converse(input, 1 + knob / 2, knob & 1);
    const char *fault = slice_starts(buf_slice(&whole), "HTTP/") ? NULL : check_replies(buf_slice(&whole));
    /* Counters move on; and by design, chunks and 100 Continue follow the timing of the input. */
    bool comparable = !has(&whole, "uptime_seconds") && !has(&split, "Transfer-Encoding") &&
                      !has(&whole, "Transfer-Encoding") && !memmem(input.data, input.length, "100-", 4) &&
                      !memmem(input.data, input.length, "HTTP/1.0", 8);
    if (comparable && !slice_equal(buf_slice(&whole), buf_slice(&split)))
        fault = "the replies depend on how the input was split";
    buf_free(&whole);
    buf_free(&split);
    return fault;
}
