#include "daemon/sets/changes.h"

#include <openssl/ssl.h>
#include <stdio.h>
#include <time.h>

#include "daemon/telemetry/log.h"

/* Logs one change and evaluates to 1, so that callers can count the lines by adding. */
#define CHANGE(...) (log_info(__VA_ARGS__), (size_t)1)

size_t log_set_change(const struct set_version *before, const struct set_version *now) {
    if (before == now)
        return 0;
    return now ? CHANGE("%s", set_version_summary(now).text) : CHANGE("set %s: removed", before->definition.name);
}

size_t log_set_changes(const struct catalog *before, const struct catalog *now) {
    size_t changes = 0;
    for (size_t i = 0; i < now->count; i++)
        changes += log_set_change(catalog_find(before, slice_of(now->sets[i]->definition.name)), now->sets[i]);
    for (size_t i = 0; i < before->count; i++)
        if (!catalog_find(now, slice_of(before->sets[i]->definition.name)))
            changes += log_set_change(before->sets[i], NULL);
    return changes;
}

/* ---- Lists of names, each ended by NUL. Their order means nothing. ---- */

static bool has_name(struct slice list, struct slice name) {
    for (struct slice rest = list; rest.length;)
        if (slice_equal(slice_split(&rest, '\0'), name))
            return true;
    return false;
}

/* Logs "KEY: VERB NAME" for each name in `list` that `other` lacks. */
static size_t log_extra_names(const char *key, const char *verb, struct slice list, struct slice other) {
    size_t changes = 0;
    for (struct slice rest = list; rest.length;) {
        struct slice name = slice_split(&rest, '\0');
        if (!has_name(other, name))
            changes += CHANGE("%s: %s %s", key, verb, name.data);
    }
    return changes;
}

static size_t log_names(const char *key, struct slice before, struct slice now) {
    size_t added = log_extra_names(key, "added", now, before);
    return added + log_extra_names(key, "removed", before, now);
}

/* ---- Tokens ----
 * They are told apart by their digests, but named by their index in the config: a digest would let a reader of the log
 * test guesses at the secret. */

/* Of entries with one secret, the last is in force. */
static const struct token *find_token(const struct policy *policy, const struct token *like) {
    for (size_t i = policy->token_count; i--;)
        if (memcmp(policy->tokens[i].digest, like->digest, DIGEST_BYTES) == 0)
            return &policy->tokens[i];
    return NULL;
}

static const char *role_of(const struct token *token) {
    return token->admin ? "admin" : "match";
}

static const char *scope_of(const struct token *token) {
    return token->every_set ? "every set" : "listed sets";
}

/* `before` is NULL for a new secret. */
static size_t log_token(size_t index, const struct token *before, const struct token *now) {
    char key[48];
    size_t changes = 0;
    if (!before)
        changes += CHANGE("tokens[%zu]: added, role %s, for %s", index, role_of(now), scope_of(now));
    if (before && before->admin != now->admin)
        changes += CHANGE("tokens[%zu].role: %s, was %s", index, role_of(now), role_of(before));
    snprintf(key, sizeof key, "tokens[%zu].sets", index);
    if (before && before->every_set != now->every_set)
        changes += CHANGE("%s: %s, was %s", key, scope_of(now), scope_of(before));
    return now->every_set
               ? changes
               : changes + log_names(key, before ? buf_slice(&before->sets) : slice_of(""), buf_slice(&now->sets));
}

static size_t log_tokens(const struct policy *before, const struct policy *now) {
    size_t changes = 0;
    for (size_t i = 0; i < before->token_count; i++)
        if (!find_token(now, &before->tokens[i]))
            changes += CHANGE("former tokens[%zu]: removed, role %s", i, role_of(&before->tokens[i]));
    for (size_t i = 0; i < now->token_count; i++)
        if (find_token(now, &now->tokens[i]) == &now->tokens[i])
            changes += log_token(i, find_token(before, &now->tokens[i]), &now->tokens[i]);
    return changes;
}

/* ---- Certificates. A key cannot change without its certificate. ---- */

typedef STACK_OF(X509) certificates;

static bool has_certificate(const certificates *list, const X509 *wanted) {
    for (int i = 0; i < sk_X509_num(list); i++)
        if (X509_cmp(sk_X509_value(list, i), wanted) == 0)
            return true;
    return false;
}

/* Logs the subject and the expiry. */
static size_t log_certificate(size_t listener, const char *event, const X509 *certificate) {
    char subject[256] = "", expiry[32] = "an unreadable date";
    struct tm date;
    X509_NAME_oneline(X509_get_subject_name(certificate), subject, sizeof subject);
    if (ASN1_TIME_to_tm(X509_get0_notAfter(certificate), &date))
        strftime(expiry, sizeof expiry, "%Y-%m-%d %H:%M:%S UTC", &date);
    return CHANGE("listen[%zu].tls.%s %s, valid until %s", listener, event, subject, expiry);
}

/* Logs each certificate in `list` that `other` lacks. Either may be NULL, for none. */
static size_t log_extra_certificates(size_t listener, const char *event, const certificates *list,
                                     const certificates *other) {
    size_t changes = 0;
    for (int i = 0; i < sk_X509_num(list); i++)
        if (!has_certificate(other, sk_X509_value(list, i)))
            changes += log_certificate(listener, event, sk_X509_value(list, i));
    return changes;
}

static size_t log_own_chain(size_t listener, SSL_CTX *before, SSL_CTX *now) {
    certificates *old_chain = NULL, *new_chain = NULL;
    size_t changes = 0;
    if (X509_cmp(SSL_CTX_get0_certificate(before), SSL_CTX_get0_certificate(now)) != 0)
        changes += log_certificate(listener, "certificate: now", SSL_CTX_get0_certificate(now));
    SSL_CTX_get0_chain_certs(before, &old_chain);
    SSL_CTX_get0_chain_certs(now, &new_chain);
    changes += log_extra_certificates(listener, "certificate: added the issuer", new_chain, old_chain);
    return changes + log_extra_certificates(listener, "certificate: removed the issuer", old_chain, new_chain);
}

static size_t log_client_ca(size_t listener, SSL_CTX *before, SSL_CTX *now) {
    certificates *old_cas = X509_STORE_get1_all_certs(SSL_CTX_get_cert_store(before));
    certificates *new_cas = X509_STORE_get1_all_certs(SSL_CTX_get_cert_store(now));
    size_t changes;
    if (old_cas && new_cas) {
        changes = log_extra_certificates(listener, "client_ca: added", new_cas, old_cas);
        changes += log_extra_certificates(listener, "client_ca: removed", old_cas, new_cas);
    } else {
        changes = CHANGE("listen[%zu].tls.client_ca: may have changed; out of memory to compare it", listener);
    }
    sk_X509_pop_free(old_cas, X509_free);
    sk_X509_pop_free(new_cas, X509_free);
    return changes;
}

static size_t log_tls(const struct policy *before, const struct policy *now) {
    size_t changes = 0;
    for (size_t i = 0; i < now->listener_count; i++) {
        if (!now->tls[i])
            continue;
        changes += log_own_chain(i, before->tls[i], now->tls[i]);
        changes += log_client_ca(i, before->tls[i], now->tls[i]);
    }
    return changes;
}

/* ---- The rest of the policy ---- */

static size_t log_limits(const struct limits *before, const struct limits *now) {
    size_t changes = 0;
    for (const struct limit_spec *spec = limit_specs; spec < limit_specs + LIMIT_COUNT; spec++) {
        double old_value = limit_value(before, spec), new_value = limit_value(now, spec);
        if (old_value != new_value)
            changes += CHANGE("limits.%s: %.15g, was %.15g", spec->name, new_value, old_value);
    }
    return changes;
}

static size_t log_value(const char *key, const char *before, const char *now) {
    if (strcmp(before, now) == 0)
        return 0;
    return CHANGE("%s: %s, was %s", key, *now ? now : "not set", *before ? before : "not set");
}

static const char *flag_text(bool flag) {
    return flag ? "true" : "false";
}

/* Without this machine's own names, which come and go with the Host check. */
static struct slice configured_hosts(const struct policy *policy) {
    return (struct slice){buf_slice(&policy->allowed_hosts).data, policy->configured_hosts};
}

size_t log_policy_changes(const struct policy *before, const struct policy *now) {
    size_t changes = log_tokens(before, now);
    changes += log_limits(&before->limits, &now->limits);
    changes += log_value("default_set", before->default_set, now->default_set);
    changes += log_value("allow_anonymous", flag_text(before->allow_anonymous), flag_text(now->allow_anonymous));
    changes += log_names("allowed_hosts", configured_hosts(before), configured_hosts(now));
    return changes + log_tls(before, now);
}
