/* All of the config, other than the sets, that a reload can change: who may do what, limits and certificates. */
#ifndef DAEMON_ACCESS_POLICY_H
#define DAEMON_ACCESS_POLICY_H

#include <openssl/types.h>

#include "base/buf.h"
#include "base/error.h"
#include "base/names.h"
#include "config/config.h"
#include "daemon/access/digest.h"

struct token {
    uint8_t digest[DIGEST_BYTES]; /* the secret itself is not kept */
    bool admin, every_set;
    struct buf sets; /* names, each ended by NUL */
};

struct policy {
    struct limits limits;
    char default_set[MAX_SET_NAME + 1];
    bool allow_anonymous;
    bool keeps_edits;         /* there is a state_dir */
    bool shares_edits;        /* with other replicas */
    bool checks_host;         /* the Host header is checked; see hosts.h */
    struct buf allowed_hosts; /* the config's and this machine's own: names, each ended by NUL */
    size_t configured_hosts;  /* bytes at the front of `allowed_hosts` that are the config's */
    struct token *tokens;
    SSL_CTX **tls; /* for each listener of the config; NULL without TLS */
    size_t token_count, listener_count;
};

struct policy *policy_new(const struct config *config, struct error *error);
void policy_free(struct policy *policy);

/* A client's proof of identity. It is checked for each request, so a token that a reload removes stops working. */
struct credential {
    bool local; /* it came over a Unix socket that is closed to others */
    bool has_token;
    uint8_t digest[DIGEST_BYTES];
};

/* Valid for as long as the policy. */
struct rights {
    const struct token *token; /* NULL if none was shown, or a wrong one */
    bool reads_all, admin, wrong_token, tokens_exist;
};

enum need { NEED_NOTHING, NEED_READ, NEED_ADMIN };

bool credential_present(struct credential *credential, struct slice token, struct error *error);
struct rights rights_of(const struct policy *policy, const struct credential *credential);
bool rights_check(const struct rights *rights, enum need need, struct error *error);
/* For a client that passed rights_check. An absent name stands for all sets at once. */
bool rights_cover(const struct rights *rights, enum need need, struct slice set);

#endif
