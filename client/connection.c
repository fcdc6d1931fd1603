#include "client/connection.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/file.h"

#define UNIT_SOCKET "/run/matchd/" RUNTIME_SOCKET

static const char *setting(const struct options *options, enum option_id id, const char *variable) {
    const char *value = options->values[id] ? options->values[id] : getenv(variable);
    return value && *value ? value : NULL;
}

/* ---- Connecting ---- */

static bool try_address(struct connection *connection) {
    const int on = 1;
    connection->fd = socket(connection->address.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection->fd >= 0 && connect(connection->fd, &connection->address.any, connection->address.length) == 0) {
        setsockopt(connection->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        return true;
    }
    int errnum = errno;
    if (connection->fd >= 0)
        close(connection->fd);
    connection->fd = -1;
    errno = errnum;
    return false;
}

static bool sudo_would_help(int errnum) {
    return errnum == EACCES && geteuid() != 0;
}

static bool unreachable(const struct connection *connection, const char *server, struct error *error) {
    int errnum = errno;
    const char *advice = "start matchd, or say where it is with --server or MATCHD_SERVER";
    if (connection->address.any.sa_family == AF_UNIX && sudo_would_help(errnum))
        advice = "use sudo, or join the socket's group";
    else if (errnum == EACCES)
        advice = "see what confines this process, such as a sandbox or a firewall";
    return FAIL(error, INTERNAL, "cannot connect to %s: %s; %s", server, strerror(errnum), advice);
}

static bool connect_host(struct connection *connection, const char *server, struct host_port *parts,
                         struct error *error) {
    struct addrinfo *found;
    char port[8];
    if (!address_split(server, parts, error))
        return false;
    snprintf(port, sizeof port, "%u", parts->port);
    int status = getaddrinfo(parts->host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (status)
        return FAIL(error, INTERNAL, "cannot find the host %s: %s; check --server", parts->host, gai_strerror(status));
    for (const struct addrinfo *a = found; a && connection->fd < 0; a = a->ai_next) {
        connection->address.length = MIN(a->ai_addrlen, sizeof connection->address.local);
        memcpy(&connection->address.local, a->ai_addr, connection->address.length);
        try_address(connection);
    }
    bool ok = connection->fd >= 0 || unreachable(connection, server, error);
    freeaddrinfo(found);
    return ok;
}

/* The socket of a daemon from scripts/run, then that of the systemd unit, then the default port. */
static bool connect_default(struct connection *connection, struct error *error) {
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    struct host_port parts;
    struct stat status;
    char directory[200], path[256];
    snprintf(directory, sizeof directory, "%s/matchd-%u", runtime && *runtime ? runtime : "/tmp", geteuid());
    snprintf(path, sizeof path, "%s/" RUNTIME_SOCKET, directory);
    bool ours = lstat(directory, &status) == 0 && status.st_uid == geteuid();
    if ((ours && address_of_path(path, &connection->address, error) && try_address(connection)) ||
        (address_of_path(UNIT_SOCKET, &connection->address, error) && try_address(connection)))
        return true;
    connection->admin_errno = errno;
    return connect_host(connection, DEFAULT_ADDRESS, &parts, error);
}

/* ---- TLS ---- */

static const char *tls_reason(void) {
    unsigned long queued = ERR_peek_error();
    const char *reason = ERR_SYSTEM_ERROR(queued) ? strerror(ERR_GET_REASON(queued)) : ERR_reason_error_string(queued);
    return reason ? reason : "the connection closed";
}

static bool check_readable(const char *path, struct error *error) {
    int errnum = path ? file_read_errno(path) : 0;
    return !errnum || file_unreadable(path, errnum, "matchctl", INTERNAL, error);
}

static bool load_authorities(SSL_CTX *context, const char *ca, struct error *error) {
    /* A chain may end at any certificate in the file, so an intermediate CA is trusted without its root. */
    if (ca)
        X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
    return check_readable(ca, error) &&
           ((ca ? SSL_CTX_load_verify_file(context, ca) : SSL_CTX_set_default_verify_paths(context)) == 1 ||
            FAIL(error, INTERNAL, "--ca: expected CA certificates in PEM: %s", tls_reason()));
}

static bool load_identity(SSL_CTX *context, const struct options *options, struct error *error) {
    const char *certificate = options->values[OPT_CERT];
    const char *key = options->values[OPT_KEY] ? options->values[OPT_KEY] : certificate;
    if (!certificate)
        return true;
    if (!check_readable(certificate, error) || !check_readable(key, error))
        return false;
    return (SSL_CTX_use_certificate_chain_file(context, certificate) == 1 &&
            SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) == 1) ||
           FAIL(error, INTERNAL, "--cert and --key: expected a certificate and its key in PEM: %s", tls_reason());
}

/* OpenSSL reports an alert from the peer as a reason above SSL_AD_REASON_OFFSET. */
static const char *handshake_advice(void) {
    unsigned long queued = ERR_peek_error();
    int alert = ERR_GET_LIB(queued) == ERR_LIB_SSL ? ERR_GET_REASON(queued) - SSL_AD_REASON_OFFSET : 0;
    if (alert == SSL_AD_PROTOCOL_VERSION)
        return "the two sides share no version of TLS; see MinProtocol in their openssl.cnf";
    return alert > 0 && alert <= UINT8_MAX ? "if the server wants a client certificate, give --cert and --key"
                                           : "if that port has no TLS, leave tls: out";
}

static bool start_tls(struct connection *connection, const char *host, const struct options *options,
                      struct error *error) {
    struct in6_addr ignored;
    if (!(connection->context = SSL_CTX_new(TLS_client_method())))
        return FAIL_NO_MEMORY(error);
    /* The system's openssl.cnf may have set a higher floor. */
    if (SSL_CTX_get_min_proto_version(connection->context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(connection->context, TLS1_2_VERSION);
    SSL_CTX_set_verify(connection->context, SSL_VERIFY_PEER, NULL);
    if (!load_authorities(connection->context, setting(options, OPT_CA, "MATCHD_CA"), error) ||
        !load_identity(connection->context, options, error))
        return false;
    if (!(connection->tls = SSL_new(connection->context)) || SSL_set_fd(connection->tls, connection->fd) != 1 ||
        SSL_set1_host(connection->tls, host) != 1)
        return FAIL_NO_MEMORY(error);
    if (inet_pton(AF_INET, host, &ignored) != 1 && inet_pton(AF_INET6, host, &ignored) != 1)
        SSL_set_tlsext_host_name(connection->tls, host);
    if (SSL_connect(connection->tls) == 1)
        return true;
    long verdict = SSL_get_verify_result(connection->tls);
    return verdict != X509_V_OK
               ? FAIL(error, INTERNAL,
                      "the server's certificate is refused: %s; give its CA with --ca, and use a name that it lists",
                      X509_verify_cert_error_string(verdict))
               : FAIL(error, INTERNAL, "TLS failed: %s; %s", tls_reason(), handshake_advice());
}

/* ---- The connection ---- */

static bool connect_named(struct connection *connection, const char *server, const struct options *options,
                          struct error *error) {
    static const struct {
        const char *prefix;
        bool tls;
    } schemes[] = {{"tls://", true}, {"tls:", true}, {"https://", true}, {"http://", false}, {"", false}};
    struct host_port parts;
    char rest[300];
    if (slice_starts(slice_of(server), UNIX_PREFIX))
        return address_parse(server, &connection->address, error) &&
               (try_address(connection) || unreachable(connection, server, error));
    size_t scheme = 0;
    while (!slice_starts(slice_of(server), schemes[scheme].prefix))
        scheme++;
    server += strlen(schemes[scheme].prefix);
    snprintf(rest, sizeof rest, "%.*s", (int)strcspn(server, "/"), server);
    return connect_host(connection, rest, &parts, error) &&
           (!schemes[scheme].tls || start_tls(connection, parts.host, options, error));
}

static bool find_token(struct connection *connection, const struct options *options, struct error *error) {
    const char *path = setting(options, OPT_TOKEN_FILE, "MATCHD_TOKEN_FILE"), *token = getenv("MATCHD_TOKEN");
    if (path)
        return file_read_token(path, &connection->token_file, &connection->token, error);
    connection->token = slice_of(token && *token ? token : NULL);
    return !connection->token.data || !strpbrk(connection->token.data, "\r\n") ||
           FAIL(error, BAD_REQUEST, "MATCHD_TOKEN has a line break in it");
}

static bool connect_server(struct connection *connection, const struct options *options, struct error *error) {
    const char *server = setting(options, OPT_SERVER, "MATCHD_SERVER");
    return server ? connect_named(connection, server, options, error) : connect_default(connection, error);
}

bool connection_open(struct connection *connection, const struct options *options, struct error *error) {
    connection->fd = -1;
    return find_token(connection, options, error) && connect_server(connection, options, error);
}

/* Without TLS it goes to the very same address, which a name might not give again. */
bool connection_open_another(struct connection *connection, const struct connection *first,
                             const struct options *options, struct error *error) {
    connection->fd = -1;
    connection->token = first->token;
    connection->address = first->address;
    return first->tls ? connect_server(connection, options, error)
                      : try_address(connection) || unreachable(connection, address_text(&first->address).text, error);
}

struct short_text connection_rights_advice(const struct connection *connection) {
    struct short_text advice = {"try --token-file FILE, or --server unix:PATH"};
    if (sudo_would_help(connection->admin_errno))
        return (struct short_text){"try --token-file FILE, or sudo, or --server unix:PATH"};
    if (connection->admin_errno)
        snprintf(advice.text, sizeof advice.text,
                 "cannot connect to the admin socket " UNIT_SOCKET ": %s; see whether matchd.service is running, "
                 "or try --token-file FILE, or --server unix:PATH",
                 strerror(connection->admin_errno));
    return advice;
}

bool connection_lost(const struct connection *connection, const char *how, struct error *error) {
    return FAIL(error, INTERNAL, "lost the connection to %s: %s; %s", address_text(&connection->address).text, how,
                connection->answered ? "see whether the daemon has stopped"
                : connection->tls    ? "if the server wants a client certificate, give --cert and --key"
                                     : "if that port has TLS, put tls: before the address");
}

static bool lost(const struct connection *connection, struct error *error) {
    return connection_lost(connection, connection->tls ? tls_reason() : strerror(errno), error);
}

bool connection_send(struct connection *connection, struct slice bytes, struct error *error) {
    size_t sent;
    return (connection->tls ? !bytes.length || SSL_write_ex(connection->tls, bytes.data, bytes.length, &sent) == 1
                            : file_write(connection->fd, bytes)) ||
           lost(connection, error);
}

bool connection_receive(struct connection *connection, struct error *error) {
    ssize_t got = connection->tls ? SSL_read(connection->tls, connection->input, sizeof connection->input)
                                  : read(connection->fd, connection->input, sizeof connection->input);
    connection->unread = (struct slice){connection->input, MAX(got, 0)};
    connection->answered |= got > 0 && connection->input[0] == '{';
    return got > 0 ||
           (connection->tls ? SSL_get_error(connection->tls, (int)got) == SSL_ERROR_ZERO_RETURN : got == 0) ||
           lost(connection, error);
}

/* A Unix socket's buffer does not grow by itself, and the default holds only one chunk. */
void connection_stop_blocking(struct connection *connection) {
    const int size = MIB;
    fcntl(connection->fd, F_SETFL, O_NONBLOCK);
    if (connection->address.any.sa_family == AF_UNIX)
        setsockopt(connection->fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
    if (connection->tls)
        SSL_set_mode(connection->tls, SSL_MODE_ENABLE_PARTIAL_WRITE);
}

static bool would_block(const struct connection *connection) {
    int reason = connection->tls ? SSL_get_error(connection->tls, 0) : 0;
    return connection->tls ? reason == SSL_ERROR_WANT_READ || reason == SSL_ERROR_WANT_WRITE
                           : errno == EAGAIN || errno == EINTR;
}

bool connection_try_write(struct connection *connection, const struct slice parts[2], size_t *sent,
                          struct error *error) {
    struct iovec vectors[] = {{(char *)parts[0].data, parts[0].length}, {(char *)parts[1].data, parts[1].length}};
    struct slice next = parts[!parts[0].length];
    *sent = 0;
    ssize_t result = connection->tls ? SSL_write_ex(connection->tls, next.data, next.length, sent)
                                     : writev(connection->fd, vectors, 2);
    *sent = connection->tls ? *sent : (size_t)MAX(result, 0);
    return result > 0 || would_block(connection) || lost(connection, error);
}

bool connection_try_read(struct connection *connection, char *to, size_t size, size_t *got, struct error *error) {
    *got = 0;
    ssize_t result = connection->tls ? SSL_read_ex(connection->tls, to, size, got) : read(connection->fd, to, size);
    *got = connection->tls ? *got : (size_t)MAX(result, 0);
    if (!connection->tls && result == 0)
        return connection_lost(connection, "it closed before the reply was whole", error);
    return result > 0 || would_block(connection) || lost(connection, error);
}

void connection_close(struct connection *connection) {
    SSL_free(connection->tls);
    SSL_CTX_free(connection->context);
    if (connection->fd >= 0)
        close(connection->fd);
    buf_free(&connection->token_file);
}
