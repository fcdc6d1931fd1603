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

static int tls_error(const struct channel *channel, int result) {
    int error = SSL_get_error(channel->tls, result);
    ERR_clear_error();
    return error;
}

ssize_t channel_read(struct channel *channel, char *to, size_t room) {
    if (!channel->tls)
        return plain_result(syscall(SYS_recvfrom, channel->fd, to, room, 0, NULL, NULL));
    size_t total = 0, got;
    channel->read_needs_write = false;
    for (; room - total >= CHANNEL_MIN_READ; total += got) {
        if (SSL_read_ex(channel->tls, to + total, room - total, &got) == 1)
            continue;
        int error = tls_error(channel, 0);
        channel->read_needs_write = error == SSL_ERROR_WANT_WRITE;
        if (error == SSL_ERROR_ZERO_RETURN)
            break;
        if (error != SSL_ERROR_WANT_READ && error != SSL_ERROR_WANT_WRITE)
            return CHANNEL_BROKEN;
        return total ? (ssize_t)total : CHANNEL_BLOCKED;
    }
    return (ssize_t)total;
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
