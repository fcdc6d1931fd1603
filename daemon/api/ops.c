#include "daemon/api/ops.h"

#include "daemon/api/op_scan.h"
#include "daemon/api/stats.h"
#include "daemon/sets/edit.h"

enum { DEFAULT_PAGE = 1000 };
#define PAGE_BYTES (4 * MIB)

bool op_named(struct slice name, enum op *op, struct error *error) {
    int found = find_name(op_names, name);
    if (found < 0)
        return FAIL(error, UNKNOWN_OP, "no operation named %s%s", QUOTE(name), names_hint(op_names, name).text);
    *op = (enum op)found;
    return true;
}

static bool require(struct call *call, enum field field) {
    return request_has(&call->request, field) ||
           FAIL(&call->error, BAD_REQUEST, "\"%s\" needs \"%s\"", op_names[call->session->op], field_specs[field].name);
}

/* ---- Operations that answer at once ---- */

static bool op_ping(struct call *call) {
    reply_open(call->out, true, &call->request);
    member_string(call->out, "server", slice_of(MATCHD_VERSION));
    member_number(call->out, "protocol", PROTOCOL_VERSION);
    reply_close(call->out);
    return true;
}

/* A wrong token leaves the connection with the rights that it had. */
static bool op_auth(struct call *call) {
    struct credential credential = {0};
    if (!require(call, FIELD_TOKEN) ||
        !credential_present(&credential, request_text(&call->request, FIELD_TOKEN), &call->error))
        return false;
    struct rights rights = rights_of(call->session->context->snapshot.policy, &credential);
    if (!rights_check(&rights, NEED_READ, &call->error))
        return false;
    credential.local = call->session->credential.local;
    call->session->credential = credential;
    reply_open(call->out, true, &call->request);
    member_string(call->out, "role", slice_of(rights.admin || credential.local ? "admin" : "match"));
    reply_close(call->out);
    return true;
}

/* An option that has its default is left out, unless it is always shown. `words` agrees with `edges`. */
static void describe_options(struct buf *out, const struct fields *options) {
    struct value words = {.number = fields_edges(options) == pair_of(ACM_EDGE_WORD, ACM_EDGE_WORD)};
    for (field_mask rest = FIELDS_WITH(SET_OPTION); rest;) {
        enum field field = take_field(&rest);
        if (fields_have(options, field) || field_specs[field].always_shown)
            member_value(out, field, field == FIELD_WORDS ? words : fields_get(options, field));
    }
}

/* Writes members of an object, with no comma before the first. */
static void describe_set(struct buf *out, const struct set_version *set) {
    const struct definition *definition = &set->definition;
    const char *label;
    size_t allowed = 0;
    buf_printf(out, "\"name\":\"%s\",\"version\":\"%s\"", definition->name, set->version.text);
    member_number(out, "patterns", acm_list_size(definition->list));
    buf_text(out, ",\"labels\":[");
    for (size_t i = 0; (label = acm_list_nth_label(definition->list, i)); i++) {
        buf_text(out, i ? "," : "");
        write_string(out, slice_of(label));
    }
    buf_char(out, ']');
    while (acm_list_allowed(definition->list, allowed, NULL))
        allowed++;
    describe_options(out, &definition->options);
    member_number(out, "allow", allowed);
    member_string(out, "source", slice_of(set->from_api ? "api" : "config"));
    member_number(out, "memory_bytes", acm_set_memory(set->compiled));
    member_string(out, "engine", slice_of(acm_set_engine(set->compiled)));
}

static bool op_sets(struct call *call) {
    const struct snapshot *snapshot = &call->session->context->snapshot;
    struct slice preferred = visible_default(call);
    reply_open(call->out, true, &call->request);
    if (preferred.data)
        member_string(call->out, "default_set", preferred);
    buf_text(call->out, ",\"sets\":[");
    for (size_t i = 0, shown = 0; i < snapshot->catalog.count; i++) {
        if (!is_visible(call, snapshot->catalog.sets[i]))
            continue;
        buf_text(call->out, shown++ ? ",{" : "{");
        describe_set(call->out, snapshot->catalog.sets[i]);
        buf_char(call->out, '}');
    }
    buf_char(call->out, ']');
    reply_close(call->out);
    return true;
}

bool op_describe(struct call *call, struct version *version) {
    const struct set_version *set = check_fields(call, HAS(SET)) ? find_set(call) : NULL;
    if (!set)
        return false;
    *version = set->version;
    reply_open(call->out, true, &call->request);
    buf_printf(call->out, ",\"set\":\"%s\",", set->definition.name);
    describe_set(call->out, set);
    reply_close(call->out);
    return true;
}

static void describe_pattern(struct buf *out, const acm_list *list, size_t index) {
    struct fields keys;
    list_pattern(list, index, &keys);
    write_pattern(out, list, (uint32_t)index);
    for (field_mask rest = keys.present & ~HAS(LABEL); rest;) {
        enum field key = take_field(&rest);
        member_value(out, key, keys.values[key]);
    }
    buf_char(out, '}');
}

static bool op_patterns(struct call *call) {
    const struct set_version *set = find_set(call);
    if (!set)
        return false;
    const acm_list *list = set->definition.list;
    struct buf *out = call->out;
    size_t total = acm_list_size(list), start = out->length;
    size_t from = MIN(request_number(&call->request, FIELD_FROM, 0), total), index = from;
    size_t end = from + MIN(request_number(&call->request, FIELD_LIMIT, DEFAULT_PAGE), total - from);
    reply_open(out, true, &call->request);
    buf_add(out, set->members, set->members_length);
    buf_text(out, ",\"patterns\":[");
    for (; index < end && (index == from || out->length - start < PAGE_BYTES); index++) {
        buf_text(out, index > from ? "," : "");
        describe_pattern(out, list, index);
    }
    buf_char(out, ']');
    member_number(out, "count", index - from);
    member_number(out, "total", total);
    if (index < total)
        member_number(out, "next", index);
    reply_close(out);
    return true;
}

/* ---- Operations for the builder ---- */

static bool op_admin(struct call *call) {
    enum op op = call->session->op;
    struct slice name = request_text(&call->request, FIELD_SET);
    if (op != OP_RELOAD && (!require(call, FIELD_SET) || !check_set_name(name, BAD_REQUEST, &call->error)))
        return false;
    if (!check_set_rights(call, NEED_ADMIN, name) ||
        ((operations[op].fields & HAS(PATTERNS)) && !call->file && !require(call, FIELD_PATTERNS)))
        return false;
    struct admin_task *task = call->session->task = admin_task_new(op, &call->request);
    if (task && call->file) {
        task->has_file = true;
        task->file = *call->file;
        *call->file = (struct buf){0};
    }
    if (task && call->conditions) {
        task->conditions = *call->conditions;
        *call->conditions = (struct conditions){0};
    }
    return task || FAIL_NO_MEMORY(&call->error);
}

const struct operation operations[OP_OTHER] = {
    [OP_MATCH] = {op_scan, FIELDS_WITH(FOR_MATCH) | REQUEST_SET_FIELDS, NEED_READ},
    [OP_COUNT] = {op_scan, FIELDS_WITH(FOR_COUNT) | REQUEST_SET_FIELDS, NEED_READ},
    [OP_REPLACE] = {op_scan, FIELDS_WITH(FOR_REPLACE) | REQUEST_SET_FIELDS, NEED_READ},
    [OP_PING] = {op_ping, 0, NEED_NOTHING},
    [OP_AUTH] = {op_auth, FIELDS_WITH(FOR_AUTH), NEED_NOTHING},
    [OP_SETS] = {op_sets, 0, NEED_READ},
    [OP_PATTERNS] = {op_patterns, FIELDS_WITH(FOR_PATTERNS), NEED_READ},
    [OP_STATS] = {op_stats, 0, NEED_READ},
    [OP_RELOAD] = {op_admin, 0, NEED_ADMIN},
    [OP_PUT] = {op_admin, FIELDS_WITH(FOR_PUT | SET_OPTION), NEED_ADMIN},
    [OP_ADD] = {op_admin, FIELDS_WITH(FOR_ADD), NEED_ADMIN},
    [OP_REMOVE] = {op_admin, FIELDS_WITH(FOR_REMOVE), NEED_ADMIN},
    [OP_DELETE] = {op_admin, FIELDS_WITH(FOR_DELETE), NEED_ADMIN},
};

/* In a request, the file's format arrives as FORMAT. */
#define FILE_FIELDS ((FIELDS_WITH(FILE_OPTION) & ~HAS(FILE_FORMAT)) | HAS(FORMAT))

static field_mask allowed_fields(const struct call *call) {
    field_mask allowed = operations[call->session->op].fields;
    if (call->upload)
        allowed &= ~(INPUT_FIELDS | STREAM_FIELDS | REQUEST_SET_FIELDS);
    return call->file ? (allowed & ~HAS(PATTERNS)) | FILE_FIELDS : allowed;
}

bool op_run(struct call *call) {
    const struct operation *operation = &operations[call->session->op];
    return rights_check(&call->rights, operation->need, &call->error) && check_fields(call, allowed_fields(call)) &&
           operation->run(call);
}

bool op_foresee_put(struct call *call) {
    return check_fields(call, allowed_fields(call)) &&
           edit_foresee(&call->session->context->snapshot, &call->request, call->conditions, &call->error);
}
