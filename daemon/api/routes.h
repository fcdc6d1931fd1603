/* What an HTTP path and method ask for. */
#ifndef DAEMON_API_ROUTES_H
#define DAEMON_API_ROUTES_H

#include "base/buf.h"
#include "base/error.h"
#include "daemon/access/policy.h"
#include "daemon/api/call.h"
#include "daemon/api/exchange.h"
#include "daemon/api/ops.h"
#include "proto/http.h"
#include "proto/op.h"

struct page {
    const char *path, *type, *headers;
    enum need need;
    bool (*write)(struct call *call);
};

struct target {
    enum route route;
    enum op op;
    struct slice set; /* from the path */
    const struct page *page;
    const char *allow; /* the Allow header, if the path exists but not with this method */
};

/* Decodes a set's name in place. */
bool route_find(const struct http_head *head, struct target *target, struct error *error);

#endif
