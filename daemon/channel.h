/* A non-blocking socket, with or without TLS. */
#ifndef DAEMON_CHANNEL_H
#define DAEMON_CHANNEL_H

#include <openssl/types.h>
#include <sys/types.h>

#include "base/buf.h"

/* The least room that a read may be given: with a whole TLS record's worth, OpenSSL never keeps data that the socket
 * no longer signals. */
#define CHANNEL_MIN_READ (16 * KIB)

enum { CHANNEL_BLOCKED = -1, CHANNEL_BROKEN = -2 };

struct channel {
    int fd;
    SSL *tls;
    bool read_needs_write; /* TLS cannot read until the socket is writable */
    uint64_t alert_sent;   /* when a failed handshake was answered with an alert; 0 if it was not */
};

bool channel_start_tls(struct channel *channel, SSL_CTX *context);
/* Both return a number of bytes, CHANNEL_BLOCKED or CHANNEL_BROKEN; reading returns 0 at the end.
 * After a handshake that ended in an alert, reading discards input and blocks until the peer closes. */
ssize_t channel_read(struct channel *channel, char *to, size_t room);
ssize_t channel_write(struct channel *channel, struct slice bytes);
/* The last read met the end of TLS behind its data. The socket will not signal that again. */
bool channel_saw_end(const struct channel *channel);
/* TLS has only part of its handshake, or of a record. A failed handshake counts, so the stall timeout ends it. */
bool channel_is_mid_record(const struct channel *channel);
/* The kernel still has bytes for the peer. */
bool channel_is_delivering(const struct channel *channel);
/* The peer has reset or wholly closed the connection; a half-close is neither. */
bool channel_is_gone(const struct channel *channel);
/* Tells the peer that nothing more will be sent. False if that must wait for the socket to be writable. */
bool channel_finish(struct channel *channel);
/* With `reset`, the peer sees an error and not an end. */
void channel_close(struct channel *channel, bool reset);

#endif
