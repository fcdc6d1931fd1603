#include "client/channel.h"

#include <errno.h>
#include <poll.h>
#include <sys/sendfile.h>

#define READ_BYTES (256 * KIB)

static bool take_pieces(struct channel *channel) {
    struct slice rest = buf_slice(&channel->inbox);
    enum piece_kind kind;
    bool ok;
    do {
        struct item piece;
        kind = reply_next(&channel->reader, &rest, &piece);
        ok = kind == PIECE_WRONG ? FAIL(channel->error, INTERNAL, "the reply is not matchd's; check --server")
                                 : channel->take(channel->context, kind, &piece);
    } while (ok && kind != PIECE_NONE);
    buf_drop(&channel->inbox, channel->inbox.length - rest.length);
    return ok;
}

/* Sets `*got` if there was something to read. */
static bool read_some(struct channel *channel, bool *got) {
    char *to = buf_room(&channel->inbox, READ_BYTES);
    size_t length;
    if (!to)
        return FAIL_NO_MEMORY(channel->error);
    if (!connection_try_read(channel->connection, to, READ_BYTES, &length, channel->error))
        return false;
    channel->inbox.length += length;
    *got = length > 0;
    return !length || take_pieces(channel);
}

bool channel_receive(struct channel *channel) {
    bool got = false;
    while (read_some(channel, &got)) {
        if (got)
            return true;
        poll(&(struct pollfd){.fd = channel->connection->fd, .events = POLLIN}, 1, -1);
    }
    return false;
}

/* A daemon that closes the connection has often said why. */
static bool fail_sending(struct channel *channel) {
    struct error lost = *channel->error;
    for (bool got = true; got;)
        if (!read_some(channel, &got))
            return false;
    *channel->error = lost;
    return false;
}

/* If the file cannot be sent, or has shrunk, it gives up the place, and the rest goes from memory. */
static bool send_some(struct channel *channel, const struct slice parts[2], struct file_place *place, size_t *sent) {
    if (place->fd < 0 || channel->connection->tls)
        return connection_try_write(channel->connection, parts, sent, channel->error);
    if (parts[0].length)
        return connection_try_write(channel->connection, (struct slice[]){parts[0], slice_of("")}, sent,
                                    channel->error);
    ssize_t result = sendfile(channel->connection->fd, place->fd, &(off_t){(off_t)place->offset}, parts[1].length);
    place->fd = result > 0 || (result < 0 && errno == EAGAIN) ? place->fd : -1;
    place->offset += *sent = (size_t)MAX(result, 0);
    return true;
}

bool channel_send(struct channel *channel, struct slice bytes, struct file_place place) {
    struct slice parts[] = {buf_slice(&channel->outbox), bytes};
    if (channel->outbox.failed)
        return FAIL_NO_MEMORY(channel->error);
    while (parts[0].length || parts[1].length) {
        struct pollfd ready = {.fd = channel->connection->fd, .events = POLLIN | POLLOUT};
        size_t sent;
        bool got;
        if (!send_some(channel, parts, &place, &sent))
            return fail_sending(channel);
        parts[1] = slice_from(parts[1], sent - MIN(sent, parts[0].length));
        parts[0] = slice_from(parts[0], MIN(sent, parts[0].length));
        if (!sent && poll(&ready, 1, -1) > 0 && (ready.revents & POLLIN) && !read_some(channel, &got))
            return false;
    }
    channel->outbox.length = 0;
    return true;
}

void channel_free(struct channel *channel) {
    buf_free(&channel->outbox);
    buf_free(&channel->inbox);
}
