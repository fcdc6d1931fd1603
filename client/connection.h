/* A connection to the daemon. */
#ifndef CLIENT_CONNECTION_H
#define CLIENT_CONNECTION_H

#include <openssl/types.h>

#include "base/address.h"
#include "client/options.h"

struct connection {
    int fd;
    SSL_CTX *context;
    SSL *tls;
    struct address address;
    int admin_errno;    /* the errno from the unit's admin socket, if the default port was used in its place; else 0 */
    struct slice token; /* no data if there is none */
    struct buf token_file;
    bool authenticated, answered; /* the token was accepted; some reply has come */
    char input[64 * KIB];
    struct slice unread;
};

/* Finds the daemon and connects. Call connection_close whatever the result. */
bool connection_open(struct connection *connection, const struct options *options, struct error *error);
/* The same for another like `first`, which must outlast it. */
bool connection_open_another(struct connection *connection, const struct connection *first,
                             const struct options *options, struct error *error);
bool connection_send(struct connection *connection, struct slice bytes, struct error *error);
/* Refills `unread`, which is left empty at the end of the input. */
bool connection_receive(struct connection *connection, struct error *error);

/* After this, use only the next two. Each moves what it can, perhaps nothing, and fails if the connection has ended. */
void connection_stop_blocking(struct connection *connection);
bool connection_try_write(struct connection *connection, const struct slice parts[2], size_t *sent,
                          struct error *error);
bool connection_try_read(struct connection *connection, char *to, size_t size, size_t *got, struct error *error);

/* What to do about a request that was refused for lack of rights. */
struct short_text connection_rights_advice(const struct connection *connection);
/* Always false. */
bool connection_lost(const struct connection *connection, const char *how, struct error *error);
void connection_close(struct connection *connection);

#endif
