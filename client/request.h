/* Requests and their replies. Each function returns a reply that is `ok`, or NULL with the error, which for a refusal
 * is the daemon's own. */
#ifndef CLIENT_REQUEST_H
#define CLIENT_REQUEST_H

#include "client/connection.h"

/* Gets the objects in a reply's lists as they arrive, so that a reply of any length takes little memory. */
struct item_sink {
    void (*take)(void *context, json_t *item);
    void *context;
};

/* Takes over `request`. With a sink, the reply comes back with those lists empty. */
json_t *send_request(struct connection *connection, json_t *request, const struct item_sink *sink, struct error *error);
json_t *send_request_line(struct connection *connection, const struct buf *line, const struct item_sink *sink,
                          struct error *error);
/* For a reply that the caller has read itself; and for any JSON in one. */
json_t *accept_reply(const struct connection *connection, struct slice text, struct error *error);
json_t *parse_reply(struct slice text, struct error *error);
/* PUT over HTTP, which ends the connection. */
json_t *send_put(struct connection *connection, struct slice target, struct slice body, struct error *error);
/* Appends the request that presents the connection's token, if it has one. */
void add_auth_line(struct buf *line, const struct connection *connection);
void add_json(struct buf *to, const json_t *value);

#endif
