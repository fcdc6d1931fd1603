#include "daemon/ops.h"

#include "daemon/edit.h"

enum { DEFAULT_PAGE = 1000 };
#define PAGE_BYTES (4 * MIB)

/* ---- Shared checks ---- */

void call_init(struct call *call, struct session *session, struct buf *out) {
    call->session = session;
    call->request.present = 0;
    call->rights = rights_of(session->desk->snapshot.policy, &session->credential);
    call->out = out;
    call->upload = false;
    call->file = NULL;
    call->conditions = NULL;
}

bool op_named(struct slice name, enum op *op, struct problem *problem) {
    int found = find_name(op_names, name);
    if (found < 0)
        return FAIL(problem, UNKNOWN_OP, "no operation named %s%s", QUOTE(name), names_hint(op_names, name).text);
    *op = (enum op)found;
    return true;
}

bool check_fields(struct call *call, uint32_t allowed) {
    uint32_t extra = call->request.present & ~(allowed | HAS(OP) | HAS(ID));
    if (LIKELY(!extra))
        return true;
    const char *name = field_names[__builtin_ctz(extra)];
    struct nearest nearest = {.wrong = slice_of(name)};
    for (; allowed; allowed &= allowed - 1)
        nearest_offer(&nearest, field_names[__builtin_ctz(allowed)]);
    return FAIL(&call->problem, BAD_REQUEST, "\"%s\" does not take \"%s\"%s%s", op_names[call->session->op], name,
                call->upload || call->file ? " on this route" : "", nearest_hint(&nearest, "").text);
}

bool check_set_rights(struct call *call, enum need need, struct slice name) {
    return rights_cover(&call->rights, need, name) ||
           FAIL(&call->problem, FORBIDDEN, "this token has no such rights to %s%s", name.data ? "the set " : "all sets",
                name.data ? QUOTE(name) : "");
}

static bool is_visible(const struct call *call, const struct served *served) {
    return rights_cover(&call->rights, NEED_READ, slice_of(served->definition.name));
}

/* No data if there is no default set for this client. */
static struct slice visible_default(const struct call *call) {
    struct slice name = slice_of(call->session->desk->snapshot.policy->default_set);
    return name.length && rights_cover(&call->rights, NEED_READ, name) ? name : (struct slice){0};
}

static struct served *only_set(struct call *call) {
    const struct catalog *catalog = &call->session->desk->snapshot.catalog;
    struct served *found = NULL;
    size_t count = 0;
    for (size_t i = 0; i < catalog->count && count < 2; i++) {
        if (is_visible(call, catalog->sets[i])) {
            found = catalog->sets[i];
            count++;
        }
    }
    if (count == 1)
        return found;
    if (count)
        problem_set(&call->problem, BAD_REQUEST,
                    "there are several sets and no default_set, so give \"set\", such as \"%s\"",
                    found->definition.name);
    else
        problem_set(&call->problem, UNKNOWN_SET, "there are no sets yet");
    return NULL;
}

struct served *find_set(struct call *call) {
    const struct snapshot *snapshot = &call->session->desk->snapshot;
    struct slice name = request_text(&call->request, FIELD_SET);
    name = name.data ? name : visible_default(call);
    if (!name.data)
        return only_set(call);
    if (!check_set_rights(call, NEED_READ, name))
        return NULL;
    struct served *served = catalog_find(&snapshot->catalog, name);
    if (served)
        return served;
    struct nearest nearest = {.wrong = name};
    for (size_t i = 0; i < snapshot->catalog.count; i++)
        if (is_visible(call, snapshot->catalog.sets[i]))
            nearest_offer(&nearest, snapshot->catalog.sets[i]->definition.name);
    problem_set(&call->problem, UNKNOWN_SET, "no set named %s%s", QUOTE(name),
                nearest_hint(&nearest, "; \"sets\" lists them").text);
    return NULL;
}

static bool require(struct call *call, enum field field) {
    return request_has(&call->request, field) ||
           FAIL(&call->problem, BAD_REQUEST, "\"%s\" needs \"%s\"", op_names[call->session->op], field_names[field]);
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
        !credential_present(&credential, request_text(&call->request, FIELD_TOKEN), &call->problem))
        return false;
    struct rights rights = rights_of(call->session->desk->snapshot.policy, &credential);
    if (!rights_check(&rights, NEED_READ, &call->problem))
        return false;
    credential.local = call->session->credential.local;
    call->session->credential = credential;
    reply_open(call->out, true, &call->request);
    member_string(call->out, "role", slice_of(rights.admin || credential.local ? "admin" : "match"));
    reply_close(call->out);
    return true;
}

/* Members, the first without a comma. */
static void describe_set(struct buf *out, const struct served *served) {
    const struct definition *definition = &served->definition;
    const char *label;
    size_t allowed = 0;
    buf_printf(out, "\"name\":\"%s\",\"version\":\"%s\"", definition->name, served->version.text);
    member_number(out, "patterns", acm_list_size(definition->list));
    buf_text(out, ",\"labels\":[");
    for (size_t i = 0; (label = acm_list_nth_label(definition->list, i)); i++) {
        buf_text(out, i ? "," : "");
        write_string(out, slice_of(label));
    }
    buf_char(out, ']');
    while (acm_list_allowed(definition->list, allowed, NULL))
        allowed++;
    member_string(out, "case", slice_of(case_names[acm_list_case(definition->list)]));
    member_flag(out, "words", definition->words);
    member_string(out, "mode", slice_of(mode_names[definition->mode]));
    member_number(out, "allow", allowed);
    member_string(out, "source", slice_of(served->from_api ? "api" : "config"));
    member_number(out, "memory_bytes", acm_set_memory(served->set));
    member_string(out, "engine", slice_of(acm_set_engine(served->set)));
}

static bool op_sets(struct call *call) {
    const struct snapshot *snapshot = &call->session->desk->snapshot;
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
    const struct served *served = check_fields(call, HAS(SET)) ? find_set(call) : NULL;
    if (!served)
        return false;
    *version = served->version;
    reply_open(call->out, true, &call->request);
    buf_printf(call->out, ",\"set\":\"%s\",", served->definition.name);
    describe_set(call->out, served);
    reply_close(call->out);
    return true;
}

static bool op_patterns(struct call *call) {
    const struct served *served = find_set(call);
    if (!served)
        return false;
    const acm_list *list = served->definition.list;
    struct buf *out = call->out;
    size_t total = acm_list_size(list), start = out->length;
    size_t from = MIN(request_number(&call->request, FIELD_FROM, 0), total), index = from;
    size_t end = from + MIN(request_number(&call->request, FIELD_LIMIT, DEFAULT_PAGE), total - from);
    reply_open(out, true, &call->request);
    buf_add(out, served->members, served->members_length);
    buf_text(out, ",\"patterns\":[");
    for (; index < end && (index == from || out->length - start < PAGE_BYTES); index++) {
        struct slice replacement = list_entry(list, index).replacement;
        buf_text(out, index > from ? "," : "");
        write_pattern(out, list, (uint32_t)index);
        if (replacement.data)
            member_string(out, "replacement", replacement);
        buf_char(out, '}');
    }
    buf_char(out, ']');
    member_number(out, "count", index - from);
    member_number(out, "total", total);
    if (index < total)
        member_number(out, "next", index);
    reply_close(out);
    return true;
}

static bool op_stats(struct call *call) {
    const struct desk *desk = call->session->desk;
    reply_open(call->out, true, &call->request);
    metrics_write_json(call->out, desk->metrics, &desk->snapshot.catalog, &call->rights);
    reply_close(call->out);
    return true;
}

/* ---- Operations for the manager ---- */

static bool op_admin(struct call *call) {
    enum op op = call->session->op;
    struct slice name = request_text(&call->request, FIELD_SET);
    if (op != OP_RELOAD && (!require(call, FIELD_SET) || !check_set_name(name, BAD_REQUEST, &call->problem)))
        return false;
    if (!check_set_rights(call, NEED_ADMIN, name) ||
        ((operations[op].fields & HAS(PATTERNS)) && !call->file && !require(call, FIELD_PATTERNS)))
        return false;
    struct task *task = call->session->task = task_new(op, &call->request);
    if (task && call->file) {
        task->has_file = true;
        task->file = *call->file;
        *call->file = (struct buf){0};
    }
    if (task && call->conditions) {
        task->conditions = *call->conditions;
        *call->conditions = (struct conditions){0};
    }
    return task || FAIL_NO_MEMORY(&call->problem);
}

const char *const op_names[OP_OTHER + 1] = {"match", "count",  "replace", "ping", "auth",   "sets",   "patterns",
                                            "stats", "reload", "put",     "add",  "remove", "delete", NULL};

#define SCAN_FIELDS (HAS(SET) | INPUT_FIELDS | STREAM_FIELDS | HAS(MODE) | HAS(WORDS) | HAS(LABELS) | HAS(UNITS))
#define EDIT_FIELDS (HAS(SET) | HAS(IF_VERSION))

const struct operation operations[OP_OTHER] = {
    [OP_MATCH] = {op_scan, SCAN_FIELDS | HAS(LIMIT) | HAS(FORMAT), NEED_READ},
    [OP_COUNT] = {op_scan, SCAN_FIELDS | HAS(LIMIT), NEED_READ},
    [OP_REPLACE] = {op_scan, SCAN_FIELDS | HAS(WITH) | HAS(MASK), NEED_READ},
    [OP_PING] = {op_ping, 0, NEED_NOTHING},
    [OP_AUTH] = {op_auth, HAS(TOKEN), NEED_NOTHING},
    [OP_SETS] = {op_sets, 0, NEED_READ},
    [OP_PATTERNS] = {op_patterns, HAS(SET) | HAS(FROM) | HAS(LIMIT), NEED_READ},
    [OP_STATS] = {op_stats, 0, NEED_READ},
    [OP_RELOAD] = {op_admin, 0, NEED_ADMIN},
    [OP_PUT] = {op_admin, EDIT_FIELDS | HAS(PATTERNS) | HAS(ALLOW) | HAS(CASE) | HAS(WORDS) | HAS(MODE), NEED_ADMIN},
    [OP_ADD] = {op_admin, EDIT_FIELDS | HAS(PATTERNS), NEED_ADMIN},
    [OP_REMOVE] = {op_admin, EDIT_FIELDS | HAS(PATTERNS), NEED_ADMIN},
    [OP_DELETE] = {op_admin, EDIT_FIELDS, NEED_ADMIN},
};

static uint32_t allowed_fields(const struct call *call) {
    uint32_t allowed = operations[call->session->op].fields;
    if (call->upload)
        allowed &= ~(INPUT_FIELDS | STREAM_FIELDS);
    return call->file ? (allowed & ~HAS(PATTERNS)) | FILE_FIELDS : allowed;
}

bool op_run(struct call *call) {
    const struct operation *operation = &operations[call->session->op];
    return rights_check(&call->rights, operation->need, &call->problem) && check_fields(call, allowed_fields(call)) &&
           operation->run(call);
}

bool op_foresee_put(struct call *call) {
    return check_fields(call, allowed_fields(call)) &&
           edit_foresee(&call->session->desk->snapshot, &call->request, call->conditions, &call->problem);
}
