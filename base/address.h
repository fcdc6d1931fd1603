/* Addresses as people write them: HOST:PORT, [IPV6]:PORT or unix:PATH. */
#ifndef BASE_ADDRESS_H
#define BASE_ADDRESS_H

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "base/error.h"

#define DEFAULT_ADDRESS "127.0.0.1:7411"
#define UNIX_PREFIX "unix:"
#define RUNTIME_SOCKET "matchd.sock"

struct address {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
        struct sockaddr_un local;
    };
    socklen_t length;
};

struct host_port {
    char host[256];
    uint16_t port;
};

bool address_split(const char *text, struct host_port *parts, struct error *error);
/* The host must be numeric, or `localhost`: nothing is looked up. */
bool address_parse(const char *text, struct address *address, struct error *error);
bool address_of_path(const char *path, struct address *address, struct error *error);
struct short_text address_text(const struct address *address);
bool address_equal(const struct address *a, const struct address *b);
/* True for loopback and for Unix sockets. */
bool address_is_local(const struct address *address);

#endif
