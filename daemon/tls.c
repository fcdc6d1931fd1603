#include "daemon/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

static bool tls_failure(const char *path, const char *expected, struct problem *problem) {
    unsigned long error = ERR_peek_error();
    const char *reason = ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);
    ERR_clear_error();
    return FAIL(problem, INVALID_CONFIG, "%s: expected %s: %s", path, expected, reason ? reason : "cannot use it");
}

static bool require_clients(SSL_CTX *context, const char *path, struct problem *problem) {
    STACK_OF(X509_NAME) *names = SSL_load_client_CA_file(path);
    SSL_CTX_set_client_CA_list(context, names);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    return (names && SSL_CTX_load_verify_file(context, path) == 1) ||
           tls_failure(path, "CA certificates in PEM", problem);
}

static bool configure(SSL_CTX *context, const struct listen_config *listener, struct problem *problem) {
    static char no_passphrase[] = ""; /* without one, OpenSSL would ask on the terminal */
    SSL_CTX_set_default_passwd_cb_userdata(context, no_passphrase);
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    /* Requests carry their own ends, so a close without close_notify cannot cut one short unseen. */
    SSL_CTX_set_options(context,
                        SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF | SSL_OP_CIPHER_SERVER_PREFERENCE);
    SSL_CTX_set_mode(context,
                     SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER | SSL_MODE_RELEASE_BUFFERS);
    /* Sessions resume by ticket, which costs the daemon no memory. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_session_id_context(context, (const unsigned char *)"matchd", 6);
    if (SSL_CTX_use_certificate_chain_file(context, listener->certificate) != 1)
        return tls_failure(listener->certificate, "a certificate chain in PEM", problem);
    if (SSL_CTX_use_PrivateKey_file(context, listener->key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return tls_failure(listener->key, "the certificate's private key in PEM, with no passphrase", problem);
    return !listener->client_ca || require_clients(context, listener->client_ca, problem);
}

SSL_CTX *tls_context(const struct listen_config *listener, struct problem *problem) {
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    if (context ? configure(context, listener, problem) : FAIL_NO_MEMORY(problem))
        return context;
    SSL_CTX_free(context);
    return NULL;
}
