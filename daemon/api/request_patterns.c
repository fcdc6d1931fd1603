#include "daemon/api/request_patterns.h"

/* What a worker builds itself, in about a turn: this many bytes of the request, or fewer if forms or a map may multiply
 * them; and this many once they have. */
enum { QUICK_BYTES = 2048, QUICK_MULTIPLIED_BYTES = 512, QUICK_EXPANDED_BYTES = 6144 };

/* The length of the fields that the set is built from, as they were sent. */
static size_t given_bytes(const struct request *request) {
    size_t bytes = 0;
    for (field_mask rest = request->fields.present & REQUEST_SET_FIELDS; rest;) {
        enum field field = take_field(&rest);
        bytes += type_is_text(field_specs[field].type) ? request->fields.values[field].text.length : 0;
    }
    return bytes;
}

static bool check_request(struct call *call) {
    const struct request *request = &call->request;
    const struct limits *limits = context_limits(call->session->context);
    if (request_has(request, FIELD_SET))
        return FAIL(&call->error, BAD_REQUEST, "give \"set\" or \"patterns\", not both");
    if (!limits->max_request_pattern_bytes)
        return FAIL(&call->error, TOO_LARGE,
                    "patterns in a request are switched off, since max_request_pattern_bytes is 0; "
                    "store them as a set with \"put\", and give \"set\"");
    /* Only an admin's request can be so long. */
    return given_bytes(request) <= max_rest_bytes(limits) ||
           definition_exceeds_request(limits->max_request_pattern_bytes, &call->error);
}

static struct request_set_sizes sizes_for(const struct request *request, const struct limits *limits) {
    field_mask inputs = request->fields.present & INPUT_FIELDS;
    size_t max_bytes = limits->max_request_pattern_bytes;
    bool is_whole = inputs && (!request_has(request, FIELD_STREAM) || request_number(request, FIELD_FINAL, false));
    return (struct request_set_sizes){
        .max_bytes = max_bytes,
        .max_expanded = (size_t)MIN((uint64_t)max_bytes * MAX_EXPANSION, limits->max_set_bytes),
        .text_length = is_whole ? request_text(request, take_field(&inputs)).length : UINT64_MAX};
}

static bool may_be_quick(const struct request *request, const struct worker_context *context) {
    bool multiplies = forms_of(&request->fields) || request_has(request, FIELD_MAP);
    return given_bytes(request) <= (multiplies ? QUICK_MULTIPLIED_BYTES : QUICK_BYTES) &&
           warm_tables_cover(&context->warm_tables, &request->fields);
}

/* The task gets a copy of what it builds from, since it may outlive the connection. The input stays where it is. */
static bool start_task(struct call *call, struct request_set_sizes sizes) {
    struct request needed;
    fields_select(&needed.fields, &call->request.fields, REQUEST_SET_FIELDS);
    struct admin_task *task = call->session->task = admin_task_new(call->session->op, &needed);
    if (!task)
        return FAIL_NO_MEMORY(&call->error);
    task->build.sizes = sizes;
    fields_select(&task->build.whole.fields, &call->request.fields, call->request.fields.present);
    return true;
}

bool request_patterns_build(struct call *call, struct set_version **set) {
    const struct worker_context *context = call->session->context;
    struct request_set_sizes sizes = sizes_for(&call->request, context_limits(context)), quick = sizes;
    *set = NULL;
    if (!check_request(call))
        return false;
    if (!may_be_quick(&call->request, context))
        return start_task(call, sizes);
    quick.max_expanded = MIN(sizes.max_expanded, QUICK_EXPANDED_BYTES);
    *set = request_set_build(&call->request, quick, &call->error);
    return *set || (call->error.code == TOO_LARGE && start_task(call, sizes));
}

struct set_version *request_patterns_collect(struct call *call) {
    struct session *session = call->session;
    struct admin_task *task = session->task;
    struct set_version *set = task->build.set;
    call->request = task->build.whole;
    call->error = task->error;
    task->build.set = NULL;
    admin_task_free(task);
    session->task = NULL;
    if (set)
        warm_tables_keep(&session->context->warm_tables, &set->definition.options);
    return set;
}
