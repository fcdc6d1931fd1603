#include "daemon/api/routes.h"

#include "daemon/api/assets.h"
#include "daemon/api/stats.h"

#define READING (1U << HTTP_GET | 1U << HTTP_HEAD)

static bool write_health(struct call *call) {
    if (call->session->context->draining)
        return FAIL(&call->error, OVERLOADED, "the daemon is draining");
    if (!check_ready(call))
        return false;
    buf_text(call->out, "{\"ok\":true}\n");
    return true;
}

static bool write_openapi(struct call *call) {
    buf_add(call->out, asset_openapi.data, asset_openapi.length);
    return true;
}

static bool write_playground(struct call *call) {
    buf_add(call->out, asset_playground.data, asset_playground.length);
    return true;
}

static const struct page pages[] = {
    {"/healthz", "application/json", NULL, NEED_NOTHING, write_health},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", NULL, NEED_READ, stats_write_prometheus},
    {"/openapi.json", "application/json", NULL, NEED_NOTHING, write_openapi},
    {"/", "text/html; charset=utf-8", asset_playground_headers, NEED_NOTHING, write_playground},
};

static bool check_method(const struct http_head *head, unsigned methods, const char *allow, struct target *target,
                         struct error *error) {
    if (methods >> head->method & 1)
        return true;
    target->allow = allow;
    return FAIL(error, BAD_REQUEST, "%s takes only %.*s", QUOTE(head->path), (int)strlen(allow) - 9, allow + 7);
}

static bool route_set(const struct http_head *head, struct slice rest, struct target *target, struct error *error) {
    static const char *const actions[] = {"match", "count", "replace", NULL};
    struct slice name = slice_split(&rest, '/');
    int action = find_name(actions, rest);
    if (rest.data && action < 0)
        return FAIL(error, UNKNOWN_OP, "a set has no route %s%s", QUOTE(rest), names_hint(actions, rest).text);
    target->route = rest.data ? ROUTE_UPLOAD : ROUTE_SET;
    target->op = rest.data                     ? (enum op)action
                 : head->method == HTTP_PUT    ? OP_PUT
                 : head->method == HTTP_DELETE ? OP_DELETE
                                               : OP_SETS;
    if (!(rest.data ? check_method(head, 1U << HTTP_POST | 1U << HTTP_PUT, "Allow: POST, PUT\r\n", target, error)
                    : check_method(head, READING | 1U << HTTP_PUT | 1U << HTTP_DELETE,
                                   "Allow: GET, HEAD, PUT, DELETE\r\n", target, error)))
        return false;
    target->set = (struct slice){name.data, url_decode((char *)name.data, name.length, false)};
    return target->set.length != SIZE_MAX || FAIL(error, BAD_REQUEST, "the path has a bad %% escape");
}

static bool route_op(const struct http_head *head, struct slice name, struct target *target, struct error *error) {
    target->route = ROUTE_OP;
    if (!op_named(name, &target->op, error))
        return false;
    if (target->op == OP_AUTH)
        return FAIL(error, UNKNOWN_OP, "over HTTP there is no \"auth\"; send Authorization: Bearer with each request");
    return operations[target->op].need == NEED_ADMIN
               ? check_method(head, 1U << HTTP_POST, "Allow: POST\r\n", target, error)
               : check_method(head, READING | 1U << HTTP_POST, "Allow: GET, HEAD, POST\r\n", target, error);
}

bool route_find(const struct http_head *head, struct target *target, struct error *error) {
    *target = (struct target){.route = ROUTE_PAGE, .op = OP_OTHER};
    if (slice_starts(head->path, "/v1/sets/"))
        return route_set(head, slice_from(head->path, strlen("/v1/sets/")), target, error);
    if (slice_starts(head->path, "/v1/"))
        return route_op(head, slice_from(head->path, strlen("/v1/")), target, error);
    for (target->page = pages; target->page < pages + COUNT_OF(pages); target->page++)
        if (slice_is(head->path, target->page->path))
            return check_method(head, READING, "Allow: GET, HEAD\r\n", target, error);
    return FAIL(error, UNKNOWN_OP, "no route %s; operations are under /v1/, and /openapi.json lists them",
                QUOTE(head->path));
}
