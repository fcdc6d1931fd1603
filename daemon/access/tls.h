#ifndef DAEMON_ACCESS_TLS_H
#define DAEMON_ACCESS_TLS_H

#include <openssl/types.h>

#include "base/error.h"
#include "config/config.h"

/* A server context with the listener's certificate; NULL on failure. */
SSL_CTX *tls_context(const struct listen_config *listener, struct error *error);

#endif
