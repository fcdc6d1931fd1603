/* A non-blocking socket, with or without TLS. */
#ifndef DAEMON_NET_TRANSPORT_H
#define DAEMON_NET_TRANSPORT_H

#include <openssl/types.h>
#include <sys/types.h>

#include "base/buf.h"
#include "base/compiler.h"

/* The least room that a read may be given: with a whole TLS record's worth, OpenSSL never keeps data that the socket
 * no longer signals. */
#define TRANSPORT_MIN_READ (16 * KIB)

enum { TRANSPORT_BLOCKED = -1, TRANSPORT_BROKEN = -2 };

struct transport {
    int fd;
    SSL *tls;
    bool peer_ended;    /* a read has met the end of the input, perhaps behind data; nothing will signal that again */
    bool write_stalled; /* set by the owner when output has been blocked for a while; a write that succeeds clears it */
    bool read_needs_write; /* TLS cannot read until the socket is writable */
    uint64_t alert_sent;   /* when a failed handshake was answered with an alert; 0 if it was not */
};

bool transport_start_tls(struct transport *transport, SSL_CTX *context);
/* Both return a number of bytes, TRANSPORT_BLOCKED or TRANSPORT_BROKEN; reading returns 0 at the end.
 * After a handshake that ended in an alert, reading discards input and blocks until the peer closes. */
ssize_t transport_read(struct transport *transport, char *to, size_t room);
ssize_t transport_write(struct transport *transport, struct slice bytes);
/* TLS has only part of its handshake, or of a record. A failed handshake counts, so the stall timeout ends it. */
bool transport_is_mid_record(const struct transport *transport);
/* The kernel still has bytes for the peer. */
bool transport_is_delivering(const struct transport *transport);
/* The peer has reset or wholly closed the connection; a half-close is neither. */
bool transport_is_gone(const struct transport *transport);
/* Tells the peer that nothing more will be sent. False if that must wait for the socket to be writable. */
bool transport_finish(struct transport *transport);
/* With `reset`, the peer sees an error and not an end. */
void transport_close(struct transport *transport, bool reset);

#endif
