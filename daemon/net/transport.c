#include "daemon/net/transport.h"

#include <assert.h>
#include <errno.h>
#include <linux/sockios.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/clock.h"

#define ALERT_SECONDS 2.0 /* for which a peer may go on sending after its handshake has failed */

_Static_assert(TRANSPORT_MIN_READ >= SSL3_RT_MAX_PLAIN_LENGTH, "a read must have room for a whole TLS record");

bool transport_start_tls(struct transport *transport, SSL_CTX *context) {
    transport->tls = SSL_new(context);
    if (!transport->tls || SSL_set_fd(transport->tls, transport->fd) != 1)
        return false;
    SSL_set_accept_state(transport->tls);
    return true;
}

/* Sockets are read and written by bare system calls: the thread cancellation in recv and send, which nothing here uses,
 * costs 3% of a small request. */
static ssize_t plain_result(ssize_t count) {
    return count >= 0 ? count : errno == EAGAIN || errno == EINTR ? TRANSPORT_BLOCKED : TRANSPORT_BROKEN;
}

static ssize_t plain_read(const struct transport *transport, char *to, size_t room) {
    return plain_result(syscall(SYS_recvfrom, transport->fd, to, room, 0, NULL, NULL));
}

static ssize_t plain_write(const struct transport *transport, struct slice bytes) {
    return plain_result(syscall(SYS_sendto, transport->fd, bytes.data, bytes.length, MSG_NOSIGNAL, NULL, 0));
}

static int tls_error(const struct transport *transport, int result) {
    int code = SSL_get_error(transport->tls, result);
    ERR_clear_error();
    return code;
}

/* OpenSSL has sent an alert that says why the handshake failed. Closing now, with input unread or on its way, would
 * reset the connection, and the peer would see that and not the alert. So only our side is ended.
 * A peer that does not speak TLS is sent nothing, and need not be waited for. */
static ssize_t fail_handshake(struct transport *transport) {
    if (!BIO_number_written(SSL_get_wbio(transport->tls)) || shutdown(transport->fd, SHUT_WR) != 0)
        return TRANSPORT_BROKEN;
    transport->alert_sent = clock_now();
    return TRANSPORT_BLOCKED;
}

static ssize_t discard_input(const struct transport *transport, char *scratch, size_t room) {
    ssize_t got = plain_read(transport, scratch, room);
    if (got <= 0)
        return got;
    return seconds_since(transport->alert_sent) < ALERT_SECONDS ? TRANSPORT_BLOCKED : TRANSPORT_BROKEN;
}

static ssize_t tls_read(struct transport *transport, char *to, size_t room) {
    bool in_handshake = !SSL_is_init_finished(transport->tls);
    size_t total = 0, got;
    transport->read_needs_write = false;
    for (; room - total >= TRANSPORT_MIN_READ; total += got) {
        if (SSL_read_ex(transport->tls, to + total, room - total, &got) == 1)
            continue;
        int code = tls_error(transport, 0);
        transport->read_needs_write = code == SSL_ERROR_WANT_WRITE;
        if (code == SSL_ERROR_ZERO_RETURN)
            break;
        if (code == SSL_ERROR_SSL && in_handshake && !total)
            return fail_handshake(transport);
        if (code != SSL_ERROR_WANT_READ && code != SSL_ERROR_WANT_WRITE)
            return TRANSPORT_BROKEN;
        return total ? (ssize_t)total : TRANSPORT_BLOCKED;
    }
    return (ssize_t)total;
}

static bool got_close_notify(const struct transport *transport) {
    return transport->tls && (SSL_get_shutdown(transport->tls) & SSL_RECEIVED_SHUTDOWN);
}

ssize_t transport_read(struct transport *transport, char *to, size_t room) {
    ssize_t got;
    assert(!transport->tls || room >= TRANSPORT_MIN_READ);
    if (!transport->tls)
        got = plain_read(transport, to, room);
    else
        got = transport->alert_sent ? discard_input(transport, to, room) : tls_read(transport, to, room);
    transport->peer_ended |= got == 0 || got_close_notify(transport);
    return got;
}

static ssize_t tls_write(const struct transport *transport, struct slice bytes) {
    size_t total = 0, sent;
    for (; total < bytes.length; total += sent) {
        if (SSL_write_ex(transport->tls, bytes.data + total, bytes.length - total, &sent) == 1)
            continue;
        if (tls_error(transport, 0) != SSL_ERROR_WANT_WRITE)
            return TRANSPORT_BROKEN;
        return total ? (ssize_t)total : TRANSPORT_BLOCKED;
    }
    return (ssize_t)total;
}

ssize_t transport_write(struct transport *transport, struct slice bytes) {
    ssize_t sent = transport->tls ? tls_write(transport, bytes) : plain_write(transport, bytes);
    if (sent > 0)
        transport->write_stalled = false;
    return sent;
}

bool transport_is_mid_record(const struct transport *transport) {
    return transport->tls &&
           (!SSL_is_init_finished(transport->tls) || strcmp(SSL_rstate_string(transport->tls), "RB") == 0);
}

bool transport_is_delivering(const struct transport *transport) {
    int queued = 0;
    return ioctl(transport->fd, SIOCOUTQ, &queued) == 0 && queued > 0;
}

bool transport_is_gone(const struct transport *transport) {
    return poll(&(struct pollfd){.fd = transport->fd}, 1, 0) > 0;
}

bool transport_finish(struct transport *transport) {
    int result = transport->tls && SSL_is_init_finished(transport->tls) ? SSL_shutdown(transport->tls) : 0;
    if (result < 0 && tls_error(transport, result) == SSL_ERROR_WANT_WRITE)
        return false;
    SSL_free(transport->tls);
    transport->tls = NULL;
    transport->read_needs_write = false;
    shutdown(transport->fd, SHUT_WR);
    return true;
}

void transport_close(struct transport *transport, bool reset) {
    if (reset)
        setsockopt(transport->fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
    else if (transport->tls)
        transport_finish(transport);
    SSL_free(transport->tls);
    close(transport->fd);
}
