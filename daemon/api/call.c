#include "daemon/api/call.h"

void call_init(struct call *call, struct session *session, struct buf *out) {
    call->session = session;
    call->request.fields.present = 0;
    call->rights = rights_of(session->context->snapshot.policy, &session->credential);
    call->out = out;
    call->upload = false;
    call->file = NULL;
    call->conditions = NULL;
}

bool check_fields(struct call *call, field_mask allowed) {
    field_mask extra = call->request.fields.present & ~(allowed | FIELDS_WITH(FOR_EVERY_OP));
    if (LIKELY(!extra))
        return true;
    const char *name = field_specs[take_field(&extra)].name;
    struct nearest nearest = {.wrong = slice_of(name)};
    while (allowed)
        nearest_offer(&nearest, field_specs[take_field(&allowed)].name);
    return FAIL(&call->error, BAD_REQUEST, "\"%s\" does not take \"%s\"%s%s", op_names[call->session->op], name,
                call->upload || call->file ? " on this route" : "", nearest_hint(&nearest, "").text);
}

bool check_set_rights(struct call *call, enum need need, struct slice name) {
    return rights_cover(&call->rights, need, name) ||
           FAIL(&call->error, FORBIDDEN, "this token has no such rights to %s%s", name.data ? "the set " : "all sets",
                name.data ? QUOTE(name) : "");
}

bool is_visible(const struct call *call, const struct set_version *set) {
    return rights_cover(&call->rights, NEED_READ, slice_of(set->definition.name));
}

struct slice visible_default(const struct call *call) {
    struct slice name = slice_of(call->session->context->snapshot.policy->default_set);
    return name.length && rights_cover(&call->rights, NEED_READ, name) ? name : (struct slice){0};
}

bool check_ready(struct call *call) {
    return store_is_ready(call->session->context->metrics->store) ||
           FAIL(&call->error, UNAVAILABLE, "this replica does not have the sets in PostgreSQL yet; its log says why");
}

/* Fails if this replica lacks a shared set that the client may mean: the one that it named, or else any it sees. */
static bool check_present(struct call *call, struct slice name) {
    struct store_status *status = call->session->context->metrics->store;
    struct buf problems = {0};
    struct store_problem problem;
    if (status && status->lacks_sets)
        store_status_read(status, &problems);
    bool ok = check_ready(call) && (!problems.failed || FAIL_NO_MEMORY(&call->error));
    for (struct slice rest = buf_slice(&problems); ok && store_problem_next(&rest, &problem);) {
        struct slice set = slice_of(problem.set);
        if (problem.is_absent && (name.data ? slice_equal(set, name) : rights_cover(&call->rights, NEED_READ, set)))
            ok = FAIL(&call->error, UNAVAILABLE, "%s", problem.message);
    }
    buf_free(&problems);
    return ok;
}

static struct set_version *only_set(struct call *call) {
    const struct catalog *catalog = &call->session->context->snapshot.catalog;
    struct set_version *found = NULL;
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
        error_set(&call->error, BAD_REQUEST,
                  "there are several sets and no default_set, so give \"set\", such as \"%s\"", found->definition.name);
    else
        error_set(&call->error, UNKNOWN_SET, "there are no sets yet");
    return NULL;
}

struct set_version *find_set(struct call *call) {
    const struct snapshot *snapshot = &call->session->context->snapshot;
    struct slice name = request_text(&call->request, FIELD_SET);
    name = name.data ? name : visible_default(call);
    if (!name.data)
        return check_present(call, name) ? only_set(call) : NULL;
    if (!check_set_rights(call, NEED_READ, name))
        return NULL;
    struct set_version *set = catalog_find(&snapshot->catalog, name);
    if (set || !check_present(call, name))
        return set;
    struct nearest nearest = {.wrong = name};
    for (size_t i = 0; i < snapshot->catalog.count; i++)
        if (is_visible(call, snapshot->catalog.sets[i]))
            nearest_offer(&nearest, snapshot->catalog.sets[i]->definition.name);
    error_set(&call->error, UNKNOWN_SET, "no set named %s%s", QUOTE(name),
              nearest_hint(&nearest, "; \"sets\" lists them").text);
    return NULL;
}
