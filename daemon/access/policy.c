#include "daemon/access/policy.h"

#include <openssl/ssl.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/access/hosts.h"
#include "daemon/access/tls.h"

static bool read_token(struct token *token, const struct token_config *given) {
    token->admin = given->admin;
    token->every_set = !given->sets;
    for (size_t i = 0; i < json_array_size(given->sets); i++) {
        struct slice name = slice_of_json(json_array_get(given->sets, i));
        buf_add(&token->sets, name.data, name.length + 1);
    }
    return !token->sets.failed && sha256(given->secret, token->digest);
}

static bool fill(struct policy *policy, const struct config *config, struct error *error) {
    policy->limits = config->limits;
    policy->allow_anonymous = config->allow_anonymous;
    policy->keeps_edits = config->state_dir != NULL;
    policy->shares_edits = config->store.postgres != NULL;
    policy->checks_host = !config->token_count && !config->allow_anonymous;
    if (config->default_set && !check_set_name(slice_of(config->default_set), INVALID_CONFIG, error))
        return FAIL_AT(error, "default_set");
    snprintf(policy->default_set, sizeof policy->default_set, "%s", config->default_set ? config->default_set : "");
    policy->tokens = calloc(config->token_count + 1, sizeof *policy->tokens);
    policy->tls = calloc(config->listener_count + 1, sizeof(SSL_CTX *));
    buf_add(&policy->allowed_hosts, config->allowed_hosts.data, config->allowed_hosts.length);
    policy->configured_hosts = policy->allowed_hosts.length;
    if (policy->checks_host)
        hosts_add_own(&policy->allowed_hosts);
    if (!policy->tokens || !policy->tls || policy->allowed_hosts.failed)
        return FAIL_NO_MEMORY(error);
    policy->token_count = config->token_count;
    policy->listener_count = config->listener_count;
    for (size_t i = 0; i < config->token_count; i++)
        if (!read_token(&policy->tokens[i], &config->tokens[i]))
            return FAIL_NO_MEMORY(error);
    for (size_t i = 0; i < config->listener_count; i++)
        if (config->listeners[i].certificate && !(policy->tls[i] = tls_context(&config->listeners[i], error)))
            return FAIL_AT(error, "listen[%zu]: tls", i);
    return true;
}

struct policy *policy_new(const struct config *config, struct error *error) {
    struct policy *policy = calloc(1, sizeof *policy);
    if (policy ? fill(policy, config, error) : FAIL_NO_MEMORY(error))
        return policy;
    policy_free(policy);
    return NULL;
}

void policy_free(struct policy *policy) {
    if (!policy)
        return;
    for (size_t i = 0; i < policy->token_count; i++)
        buf_free(&policy->tokens[i].sets);
    for (size_t i = 0; i < policy->listener_count; i++)
        SSL_CTX_free(policy->tls[i]);
    buf_free(&policy->allowed_hosts);
    free(policy->tokens);
    free(policy->tls);
    free(policy);
}

bool credential_present(struct credential *credential, struct slice token, struct error *error) {
    credential->has_token = sha256(token, credential->digest);
    return credential->has_token || FAIL_NO_MEMORY(error);
}

struct rights rights_of(const struct policy *policy, const struct credential *credential) {
    struct rights rights = {.tokens_exist = policy->token_count > 0};
    if (credential->local)
        return (struct rights){.reads_all = true, .admin = true, .tokens_exist = rights.tokens_exist};
    /* Digests of equal length are compared in constant time, and all of them every time. */
    for (size_t i = 0; credential->has_token && i < policy->token_count; i++)
        if (CRYPTO_memcmp(policy->tokens[i].digest, credential->digest, DIGEST_BYTES) == 0)
            rights.token = &policy->tokens[i];
    rights.wrong_token = credential->has_token && rights.tokens_exist && !rights.token;
    rights.admin = rights.token && rights.token->admin;
    rights.reads_all = !rights.tokens_exist || policy->allow_anonymous || (rights.token && rights.token->every_set);
    return rights;
}

bool rights_check(const struct rights *rights, enum need need, struct error *error) {
    if (need == NEED_NOTHING || rights->admin ||
        (need == NEED_READ && !rights->wrong_token && (rights->reads_all || rights->token)))
        return true;
    if (rights->wrong_token)
        return FAIL(error, UNAUTHORIZED, "the token is not one that this daemon knows");
    if (rights->tokens_exist && !rights->token)
        return FAIL(error, UNAUTHORIZED,
                    "this needs %s: send {\"op\":\"auth\",\"token\":...} first, or over HTTP, "
                    "Authorization: Bearer",
                    need == NEED_ADMIN ? "an admin token" : "a token");
    return FAIL(error, FORBIDDEN, "this needs an admin token, or a connection over the Unix socket");
}

bool rights_cover(const struct rights *rights, enum need need, struct slice set) {
    if (!rights->token || rights->token->every_set || (need == NEED_READ && rights->reads_all))
        return true;
    for (struct slice names = buf_slice(&rights->token->sets); names.length;)
        if (slice_equal(slice_split(&names, '\0'), set))
            return true;
    return false;
}
