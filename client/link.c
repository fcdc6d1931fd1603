#include "client/link.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"

#define UNIT_SOCKET "/run/matchd/" RUNTIME_SOCKET

static const char *setting(const struct options *options, enum option_id id, const char *variable) {
    const char *value = options->values[id] ? options->values[id] : getenv(variable);
    return value && *value ? value : NULL;
}

/* ---- Connecting ---- */

static bool try_address(struct link *link) {
    const int on = 1;
    link->fd = socket(link->address.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (link->fd >= 0 && connect(link->fd, &link->address.any, link->address.length) == 0) {
        setsockopt(link->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        return true;
    }
    int error = errno;
    if (link->fd >= 0)
        close(link->fd);
    link->fd = -1;
    errno = error;
    return false;
}

static bool sudo_would_help(int error) {
    return error == EACCES && geteuid() != 0;
}

static bool unreachable(const struct link *link, const char *server, struct problem *problem) {
    int error = errno;
    const char *advice = "start matchd, or say where it is with --server or MATCHD_SERVER";
    if (link->address.any.sa_family == AF_UNIX && sudo_would_help(error))
        advice = "use sudo, or join the socket's group";
    else if (error == EACCES)
        advice = "see what confines this process, such as a sandbox or a firewall";
    return FAIL(problem, INTERNAL, "cannot connect to %s: %s; %s", server, strerror(error), advice);
}

static bool connect_host(struct link *link, const char *server, struct host_port *parts, struct problem *problem) {
    struct addrinfo *found;
    char port[8];
    if (!address_split(server, parts, problem))
        return false;
    snprintf(port, sizeof port, "%u", parts->port);
    int error = getaddrinfo(parts->host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (error)
        return FAIL(problem, INTERNAL, "cannot find the host %s: %s; check --server", parts->host, gai_strerror(error));
    for (const struct addrinfo *a = found; a && link->fd < 0; a = a->ai_next) {
        link->address.length = MIN(a->ai_addrlen, sizeof link->address.local);
        memcpy(&link->address.local, a->ai_addr, link->address.length);
        try_address(link);
    }
    bool ok = link->fd >= 0 || unreachable(link, server, problem);
    freeaddrinfo(found);
    return ok;
}

/* The socket of a daemon from scripts/run, then that of the systemd unit, then the default port. */
static bool connect_default(struct link *link, struct problem *problem) {
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    struct host_port parts;
    struct stat status;
    char directory[200], path[256];
    snprintf(directory, sizeof directory, "%s/matchd-%u", runtime && *runtime ? runtime : "/tmp", geteuid());
    snprintf(path, sizeof path, "%s/" RUNTIME_SOCKET, directory);
    bool ours = lstat(directory, &status) == 0 && status.st_uid == geteuid();
    if ((ours && address_of_path(path, &link->address, problem) && try_address(link)) ||
        (address_of_path(UNIT_SOCKET, &link->address, problem) && try_address(link)))
        return true;
    link->admin_error = errno;
    return connect_host(link, DEFAULT_ADDRESS, &parts, problem);
}

/* ---- TLS ---- */

static const char *tls_reason(void) {
    unsigned long error = ERR_peek_error();
    const char *reason = ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);
    return reason ? reason : "the connection closed";
}

/* Why the file cannot be read, as an errno; 0 if it can. */
static int read_error(const char *path) {
    struct stat status;
    return access(path, R_OK) != 0 || stat(path, &status) != 0 ? errno : S_ISDIR(status.st_mode) ? EISDIR : 0;
}

static bool check_readable(const char *path, struct problem *problem) {
    int error = path ? read_error(path) : 0;
    if (!error)
        return true;
    const struct passwd *user = getpwuid(geteuid());
    return FAIL(problem, INTERNAL, "%s: cannot read it: %s; matchctl runs as %s (uid %u)", path, strerror(error),
                user ? user->pw_name : "a user with no name", geteuid());
}

static bool load_authorities(SSL_CTX *context, const char *ca, struct problem *problem) {
    /* A chain may end at any certificate in the file, so an intermediate CA is trusted without its root. */
    if (ca)
        X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
    return check_readable(ca, problem) &&
           ((ca ? SSL_CTX_load_verify_file(context, ca) : SSL_CTX_set_default_verify_paths(context)) == 1 ||
            FAIL(problem, INTERNAL, "--ca: expected CA certificates in PEM: %s", tls_reason()));
}

static bool load_identity(SSL_CTX *context, const struct options *options, struct problem *problem) {
    const char *certificate = options->values[OPT_CERT];
    const char *key = options->values[OPT_KEY] ? options->values[OPT_KEY] : certificate;
    if (!certificate)
        return true;
    if (!check_readable(certificate, problem) || !check_readable(key, problem))
        return false;
    return (SSL_CTX_use_certificate_chain_file(context, certificate) == 1 &&
            SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) == 1) ||
           FAIL(problem, INTERNAL, "--cert and --key: expected a certificate and its key in PEM: %s", tls_reason());
}

/* OpenSSL reports an alert from the peer as a reason above SSL_AD_REASON_OFFSET. */
static const char *handshake_advice(void) {
    unsigned long error = ERR_peek_error();
    int alert = ERR_GET_LIB(error) == ERR_LIB_SSL ? ERR_GET_REASON(error) - SSL_AD_REASON_OFFSET : 0;
    if (alert == SSL_AD_PROTOCOL_VERSION)
        return "the two sides share no version of TLS; see MinProtocol in their openssl.cnf";
    return alert > 0 && alert <= UINT8_MAX ? "if the server wants a client certificate, give --cert and --key"
                                           : "if that port has no TLS, leave tls: out";
}

static bool start_tls(struct link *link, const char *host, const struct options *options, struct problem *problem) {
    struct in6_addr ignored;
    if (!(link->context = SSL_CTX_new(TLS_client_method())))
        return FAIL_NO_MEMORY(problem);
    /* The system's openssl.cnf may have set a higher floor. */
    if (SSL_CTX_get_min_proto_version(link->context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(link->context, TLS1_2_VERSION);
    SSL_CTX_set_verify(link->context, SSL_VERIFY_PEER, NULL);
    if (!load_authorities(link->context, setting(options, OPT_CA, "MATCHD_CA"), problem) ||
        !load_identity(link->context, options, problem))
        return false;
    if (!(link->tls = SSL_new(link->context)) || SSL_set_fd(link->tls, link->fd) != 1 ||
        SSL_set1_host(link->tls, host) != 1)
        return FAIL_NO_MEMORY(problem);
    if (inet_pton(AF_INET, host, &ignored) != 1 && inet_pton(AF_INET6, host, &ignored) != 1)
        SSL_set_tlsext_host_name(link->tls, host);
    if (SSL_connect(link->tls) == 1)
        return true;
    long verdict = SSL_get_verify_result(link->tls);
    return verdict != X509_V_OK
               ? FAIL(problem, INTERNAL,
                      "the server's certificate is refused: %s; give its CA with --ca, and use a name that it lists",
                      X509_verify_cert_error_string(verdict))
               : FAIL(problem, INTERNAL, "TLS failed: %s; %s", tls_reason(), handshake_advice());
}

/* ---- The link ---- */

static bool connect_named(struct link *link, const char *server, const struct options *options,
                          struct problem *problem) {
    static const struct {
        const char *prefix;
        bool tls;
    } schemes[] = {{"tls://", true}, {"tls:", true}, {"https://", true}, {"http://", false}, {"", false}};
    struct host_port parts;
    char rest[300];
    if (slice_starts(slice_of(server), UNIX_PREFIX))
        return address_parse(server, &link->address, problem) &&
               (try_address(link) || unreachable(link, server, problem));
    size_t scheme = 0;
    while (!slice_starts(slice_of(server), schemes[scheme].prefix))
        scheme++;
    server += strlen(schemes[scheme].prefix);
    snprintf(rest, sizeof rest, "%.*s", (int)strcspn(server, "/"), server);
    return connect_host(link, rest, &parts, problem) &&
           (!schemes[scheme].tls || start_tls(link, parts.host, options, problem));
}

static bool find_token(struct link *link, const struct options *options, struct problem *problem) {
    const char *path = setting(options, OPT_TOKEN_FILE, "MATCHD_TOKEN_FILE"), *token = getenv("MATCHD_TOKEN");
    if (path)
        return file_read_token(path, &link->token_file, &link->token, problem);
    link->token = slice_of(token && *token ? token : NULL);
    return !link->token.data || !strpbrk(link->token.data, "\r\n") ||
           FAIL(problem, BAD_REQUEST, "MATCHD_TOKEN has a line break in it");
}

bool link_open(struct link *link, const struct options *options, struct problem *problem) {
    const char *server = setting(options, OPT_SERVER, "MATCHD_SERVER");
    link->fd = -1;
    return find_token(link, options, problem) &&
           (server ? connect_named(link, server, options, problem) : connect_default(link, problem));
}

struct phrase link_rights_advice(const struct link *link) {
    struct phrase advice = {"try --token-file FILE, or --server unix:PATH"};
    if (sudo_would_help(link->admin_error))
        return (struct phrase){"try --token-file FILE, or sudo, or --server unix:PATH"};
    if (link->admin_error)
        snprintf(advice.text, sizeof advice.text,
                 "cannot connect to the admin socket " UNIT_SOCKET ": %s; see whether matchd.service is running, "
                 "or try --token-file FILE, or --server unix:PATH",
                 strerror(link->admin_error));
    return advice;
}

bool link_lost(const struct link *link, const char *how, struct problem *problem) {
    return FAIL(problem, INTERNAL, "lost the connection to %s: %s; %s", address_text(&link->address).text, how,
                link->answered ? "see whether the daemon has stopped"
                : link->tls    ? "if the server wants a client certificate, give --cert and --key"
                               : "if that port has TLS, put tls: before the address");
}

static bool lost(const struct link *link, struct problem *problem) {
    return link_lost(link, link->tls ? tls_reason() : strerror(errno), problem);
}

bool link_send(struct link *link, struct slice bytes, struct problem *problem) {
    size_t sent;
    return (link->tls ? !bytes.length || SSL_write_ex(link->tls, bytes.data, bytes.length, &sent) == 1
                      : file_write(link->fd, bytes)) ||
           lost(link, problem);
}

bool link_receive(struct link *link, struct problem *problem) {
    ssize_t got = link->tls ? SSL_read(link->tls, link->input, sizeof link->input)
                            : read(link->fd, link->input, sizeof link->input);
    link->unread = (struct slice){link->input, MAX(got, 0)};
    link->answered |= got > 0 && link->input[0] == '{';
    return got > 0 || (link->tls ? SSL_get_error(link->tls, (int)got) == SSL_ERROR_ZERO_RETURN : got == 0) ||
           lost(link, problem);
}

void link_close(struct link *link) {
    SSL_free(link->tls);
    SSL_CTX_free(link->context);
    if (link->fd >= 0)
        close(link->fd);
    buf_free(&link->token_file);
}
