/* Requests and their replies. Each function returns a reply that is `ok`, or NULL with the problem, which for a refusal
 * is the daemon's own. */
#ifndef CLIENT_ASK_H
#define CLIENT_ASK_H

#include "client/link.h"

/* Gets the objects in a reply's lists as they arrive, so that a reply of any length takes little memory. */
struct item_sink {
    void (*take)(void *context, json_t *item);
    void *context;
};

/* Takes over `request`. With a sink, the reply comes back with those lists empty. */
json_t *ask(struct link *link, json_t *request, const struct item_sink *sink, struct problem *problem);
json_t *ask_line(struct link *link, const struct buf *line, const struct item_sink *sink, struct problem *problem);
/* PUT over HTTP, which ends the link. */
json_t *ask_put(struct link *link, struct slice target, struct slice body, struct problem *problem);
/* Appends the request that presents the link's token, if it has one. */
void add_auth_line(struct buf *line, const struct link *link);
void add_json(struct buf *to, const json_t *value);

#endif
