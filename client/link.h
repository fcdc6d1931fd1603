/* A blocking connection to the daemon. */
#ifndef CLIENT_LINK_H
#define CLIENT_LINK_H

#include <openssl/types.h>

#include "base/address.h"
#include "client/options.h"

struct link {
    int fd;
    SSL_CTX *context;
    SSL *tls;
    struct address address;
    int admin_error;    /* the errno from the unit's admin socket, if the default port was used in its place; else 0 */
    struct slice token; /* no data if there is none */
    struct buf token_file;
    bool authenticated, answered; /* the token was accepted; some reply has come */
    char input[64 * KIB];
    struct slice unread;
};

/* Finds the daemon and connects. Call link_close whatever the result. */
bool link_open(struct link *link, const struct options *options, struct problem *problem);
bool link_send(struct link *link, struct slice bytes, struct problem *problem);
/* Refills `unread`, which is left empty at the end of the input. */
bool link_receive(struct link *link, struct problem *problem);
/* What to do about a request that was refused for lack of rights. */
struct phrase link_rights_advice(const struct link *link);
/* Always false. */
bool link_lost(const struct link *link, const char *how, struct problem *problem);
void link_close(struct link *link);

#endif
