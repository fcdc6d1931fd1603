#include "daemon/access/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include "base/file.h"

static bool tls_failure(const char *path, const char *expected, struct error *error) {
    unsigned long queued = ERR_peek_error();
    int errnum = ERR_SYSTEM_ERROR(queued) ? ERR_GET_REASON(queued) : file_read_errno(path);
    const char *reason = ERR_reason_error_string(queued);
    ERR_clear_error();
    if (errnum)
        return file_unreadable(path, errnum, "matchd", INVALID_CONFIG, error);
    return FAIL(error, INVALID_CONFIG, "%s: expected %s: %s", path, expected, reason ? reason : "cannot use it");
}

/* ---- Client certificates ----
 * A resumed handshake shows no certificate, so nothing would notice that one has expired. Each session ticket therefore
 * carries a deadline, the earliest expiry in the client's chain, and is ignored from then on. */

/* In seconds since 1970; 0, which is long past, if a date cannot be read. */
static int64_t earliest_expiry(const STACK_OF(X509) * chain) {
    int64_t earliest = INT64_MAX;
    for (int i = 0; i < sk_X509_num(chain); i++) {
        struct tm date;
        int64_t expiry = ASN1_TIME_to_tm(X509_get0_notAfter(sk_X509_value(chain, i)), &date) ? timegm(&date) : 0;
        earliest = MIN(earliest, expiry);
    }
    return earliest;
}

/* A ticket that is issued on resuming inherits the deadline of the one that was shown. */
static int stamp_ticket(SSL *tls, void *unused) {
    (void)unused;
    if (SSL_session_reused(tls))
        return 1;
    int64_t deadline = earliest_expiry(SSL_get0_verified_chain(tls));
    return SSL_SESSION_set1_ticket_appdata(SSL_get_session(tls), &deadline, sizeof deadline);
}

static bool is_before_deadline(SSL_SESSION *session) {
    void *stamp;
    size_t length;
    int64_t deadline = 0;
    if (SSL_SESSION_get0_ticket_appdata(session, &stamp, &length) == 1 && length == sizeof deadline)
        memcpy(&deadline, stamp, length);
    return time(NULL) < deadline;
}

/* An ignored ticket leads to a full handshake, in which the client may show a newer certificate. */
static SSL_TICKET_RETURN judge_ticket(SSL *tls, SSL_SESSION *session, const unsigned char *key_name,
                                      size_t key_name_length, SSL_TICKET_STATUS status, void *unused) {
    (void)tls, (void)key_name, (void)key_name_length, (void)unused;
    if ((status != SSL_TICKET_SUCCESS && status != SSL_TICKET_SUCCESS_RENEW) || !is_before_deadline(session))
        return SSL_TICKET_RETURN_IGNORE_RENEW;
    return status == SSL_TICKET_SUCCESS ? SSL_TICKET_RETURN_USE : SSL_TICKET_RETURN_USE_RENEW;
}

static bool require_clients(SSL_CTX *context, const char *path, struct error *error) {
    STACK_OF(X509_NAME) *names = SSL_load_client_CA_file(path);
    SSL_CTX_set_client_CA_list(context, names);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    /* A chain may end at any certificate in the file, so an intermediate CA is trusted without its root. */
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
    SSL_CTX_set_session_ticket_cb(context, stamp_ticket, judge_ticket, NULL);
    return (names && SSL_CTX_load_verify_file(context, path) == 1) ||
           tls_failure(path, "CA certificates in PEM", error);
}

/* ---- The context ---- */

static bool configure(SSL_CTX *context, const struct listen_config *listener, struct error *error) {
    static char no_passphrase[] = ""; /* without one, OpenSSL would ask on the terminal */
    SSL_CTX_set_default_passwd_cb_userdata(context, no_passphrase);
    /* The system's openssl.cnf may have set a higher floor. */
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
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
        return tls_failure(listener->certificate, "a certificate chain in PEM", error);
    if (SSL_CTX_use_PrivateKey_file(context, listener->key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return tls_failure(listener->key, "the certificate's private key in PEM, with no passphrase", error);
    return !listener->client_ca || require_clients(context, listener->client_ca, error);
}

SSL_CTX *tls_context(const struct listen_config *listener, struct error *error) {
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    if (context ? configure(context, listener, error) : FAIL_NO_MEMORY(error))
        return context;
    SSL_CTX_free(context);
    return NULL;
}
