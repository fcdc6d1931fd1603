/* The listening sockets: those that the config names, and those that systemd passes. */
#ifndef DAEMON_NET_LISTENER_H
#define DAEMON_NET_LISTENER_H

#include "base/address.h"
#include "base/error.h"
#include "config/config.h"

#define NOT_IN_CONFIG SIZE_MAX

struct listener {
    struct address address;
    size_t index; /* in the config's list, or NOT_IN_CONFIG */
    int fd;       /* -1 until it is bound */
    bool inherited;
    bool trusted; /* a Unix socket that not everybody may open: its clients are admins */
    struct event *event;
    void *owner;
};

struct listeners {
    struct listener *all;
    size_t count, capacity;
};

/* Decides where to listen, without binding. */
bool listeners_plan(struct listeners *listeners, const struct config *config, struct error *error);
bool listeners_bind(struct listeners *listeners, struct error *error);
/* Closes the sockets, and removes the files that listeners_bind made. */
void listeners_close(struct listeners *listeners);

#endif
