#include "daemon/channel.h"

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

bool channel_start_tls(struct channel *channel, SSL_CTX *context) {
    channel->tls = SSL_new(context);
    if (!channel->tls || SSL_set_fd(channel->tls, channel->fd) != 1)
        return false;
    SSL_set_accept_state(channel->tls);
    return true;
}

/* Sockets are read and written by bare system calls: the thread cancellation in recv and send, which nothing here uses,
 * costs 3% of a small request. */
static ssize_t plain_result(ssize_t count) {
    return count >= 0 ? count : errno == EAGAIN || errno == EINTR ? CHANNEL_BLOCKED : CHANNEL_BROKEN;
}

static ssize_t plain_read(const struct channel *channel, char *to, size_t room) {
    return plain_result(syscall(SYS_recvfrom, channel->fd, to, room, 0, NULL, NULL));
}

static int tls_error(const struct channel *channel, int result) {
    int error = SSL_get_error(channel->tls, result);
    ERR_clear_error();
    return error;
}

/* OpenSSL has sent an alert that says why the handshake failed. Closing now, with input unread or on its way, would
 * reset the connection, and the peer would see that and not the alert. So only our side is ended.
 * A peer that does not speak TLS is sent nothing, and need not be waited for. */
static ssize_t fail_handshake(struct channel *channel) {
    if (!BIO_number_written(SSL_get_wbio(channel->tls)) || shutdown(channel->fd, SHUT_WR) != 0)
        return CHANNEL_BROKEN;
    channel->alert_sent = clock_now();
    return CHANNEL_BLOCKED;
}

static ssize_t discard_input(const struct channel *channel, char *scratch, size_t room) {
    ssize_t got = plain_read(channel, scratch, room);
    if (got <= 0)
        return got;
    return seconds_since(channel->alert_sent) < ALERT_SECONDS ? CHANNEL_BLOCKED : CHANNEL_BROKEN;
}

static ssize_t tls_read(struct channel *channel, char *to, size_t room) {
    bool in_handshake = !SSL_is_init_finished(channel->tls);
    size_t total = 0, got;
    channel->read_needs_write = false;
    for (; room - total >= CHANNEL_MIN_READ; total += got) {
        if (SSL_read_ex(channel->tls, to + total, room - total, &got) == 1)
            continue;
        int error = tls_error(channel, 0);
        channel->read_needs_write = error == SSL_ERROR_WANT_WRITE;
        if (error == SSL_ERROR_ZERO_RETURN)
            break;
        if (error == SSL_ERROR_SSL && in_handshake && !total)
            return fail_handshake(channel);
        if (error != SSL_ERROR_WANT_READ && error != SSL_ERROR_WANT_WRITE)
            return CHANNEL_BROKEN;
        return total ? (ssize_t)total : CHANNEL_BLOCKED;
    }
    return (ssize_t)total;
}

ssize_t channel_read(struct channel *channel, char *to, size_t room) {
    if (!channel->tls)
        return plain_read(channel, to, room);
    return channel->alert_sent ? discard_input(channel, to, room) : tls_read(channel, to, room);
}

bool channel_saw_end(const struct channel *channel) {
    return channel->tls && (SSL_get_shutdown(channel->tls) & SSL_RECEIVED_SHUTDOWN);
}

ssize_t channel_write(struct channel *channel, struct slice bytes) {
    if (!channel->tls)
        return plain_result(syscall(SYS_sendto, channel->fd, bytes.data, bytes.length, MSG_NOSIGNAL, NULL, 0));
    size_t total = 0, sent;
    for (; total < bytes.length; total += sent) {
        if (SSL_write_ex(channel->tls, bytes.data + total, bytes.length - total, &sent) == 1)
            continue;
        if (tls_error(channel, 0) != SSL_ERROR_WANT_WRITE)
            return CHANNEL_BROKEN;
        return total ? (ssize_t)total : CHANNEL_BLOCKED;
    }
    return (ssize_t)total;
}

bool channel_is_mid_record(const struct channel *channel) {
    return channel->tls && (!SSL_is_init_finished(channel->tls) || strcmp(SSL_rstate_string(channel->tls), "RB") == 0);
}

bool channel_is_delivering(const struct channel *channel) {
    int queued = 0;
    return ioctl(channel->fd, SIOCOUTQ, &queued) == 0 && queued > 0;
}

bool channel_is_gone(const struct channel *channel) {
    return poll(&(struct pollfd){.fd = channel->fd}, 1, 0) > 0;
}

bool channel_finish(struct channel *channel) {
    int result = channel->tls && SSL_is_init_finished(channel->tls) ? SSL_shutdown(channel->tls) : 0;
    if (result < 0 && tls_error(channel, result) == SSL_ERROR_WANT_WRITE)
        return false;
    SSL_free(channel->tls);
    channel->tls = NULL;
    channel->read_needs_write = false;
    shutdown(channel->fd, SHUT_WR);
    return true;
}

void channel_close(struct channel *channel, bool reset) {
    if (reset)
        setsockopt(channel->fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
    else if (channel->tls)
        channel_finish(channel);
    SSL_free(channel->tls);
    close(channel->fd);
}
