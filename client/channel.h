/* A connection with several requests in flight. It reads replies whenever it waits, so neither side can block the
 * other. */
#ifndef CLIENT_CHANNEL_H
#define CLIENT_CHANNEL_H

#include "client/connection.h"
#include "client/reply_reader.h"

/* Set the first four, and zero the rest. The connection must not block. */
struct channel {
    struct connection *connection;
    /* Gets each piece of a reply; and PIECE_NONE after all that one read brought. False stops the channel. */
    bool (*take)(void *context, enum piece_kind kind, const struct item *piece);
    void *context;
    struct error *error;

    struct buf outbox; /* requests that are not sent yet */
    struct buf inbox;
    struct reply_reader reader;
};

/* Where some bytes also lie in a file, so that the kernel can send them with no copy. `fd` is -1 if they do not. */
struct file_place {
    int fd;
    uint64_t offset;
};

#define NO_PLACE ((struct file_place){-1, 0})

/* Sends the outbox, and then these bytes. */
bool channel_send(struct channel *channel, struct slice bytes, struct file_place place);
/* Waits for some of a reply, and has it taken. */
bool channel_receive(struct channel *channel);
void channel_free(struct channel *channel);

#endif
