/* If-Match and If-None-Match (RFC 9110, section 13), for a request that changes a set. A set's entity tag is its
 * version in quotes. */
#ifndef PROTO_CONDITIONS_H
#define PROTO_CONDITIONS_H

#include "base/buf.h"
#include "base/error.h"
#include "proto/http.h"

/* Each is the header's values with a comma after every one, and so is empty only if the header is absent. */
struct conditions {
    struct buf if_match, if_none_match;
};

/* Call conditions_free whether or not it succeeds. */
bool conditions_read(struct conditions *conditions, const struct http_head *head, struct error *error);
/* `version` is "" if the set does not exist. */
bool conditions_check(const struct conditions *conditions, const char *version, struct error *error);
void conditions_free(struct conditions *conditions);

#endif
