#include "base/address.h"

#include <arpa/inet.h>
#include <stdio.h>

bool address_split(const char *text, struct host_port *parts, struct error *error) {
    const char *colon = strrchr(text, ':');
    struct slice host = {text, colon ? (size_t)(colon - text) : 0};
    bool bracketed = host.length > 2 && text[0] == '[' && text[host.length - 1] == ']';
    uint64_t port = 0;
    if (bracketed)
        host = (struct slice){text + 1, host.length - 2};
    if (!host.length || host.length >= sizeof parts->host || (!bracketed && memchr(host.data, ':', host.length)) ||
        !slice_to_number(slice_of(colon + 1), &port) || port > UINT16_MAX)
        return FAIL(error, INVALID_CONFIG, "%s is not an address: expected 127.0.0.1:7411, [::1]:7411 or unix:PATH",
                    QUOTE(slice_of(text)));
    snprintf(parts->host, sizeof parts->host, "%.*s", (int)host.length, host.data);
    parts->port = (uint16_t)port;
    return true;
}

bool address_of_path(const char *path, struct address *address, struct error *error) {
    size_t length = strlen(path);
    *address = (struct address){.local.sun_family = AF_UNIX, .length = sizeof address->local};
    if (length == 0 || length >= sizeof address->local.sun_path)
        return FAIL(error, INVALID_CONFIG, "unix:%s: a socket's path must have 1 to %zu bytes", path,
                    sizeof address->local.sun_path - 1);
    memcpy(address->local.sun_path, path, length);
    return true;
}

bool address_parse(const char *text, struct address *address, struct error *error) {
    struct host_port parts;
    if (slice_starts(slice_of(text), UNIX_PREFIX))
        return address_of_path(text + strlen(UNIX_PREFIX), address, error);
    if (!address_split(text, &parts, error))
        return false;
    memset(address, 0, sizeof *address);
    if (inet_pton(AF_INET, strcmp(parts.host, "localhost") ? parts.host : "127.0.0.1", &address->v4.sin_addr) == 1) {
        address->v4.sin_family = AF_INET;
        address->v4.sin_port = htons(parts.port);
        address->length = sizeof address->v4;
        return true;
    }
    address->v6.sin6_family = AF_INET6;
    address->v6.sin6_port = htons(parts.port);
    address->length = sizeof address->v6;
    return inet_pton(AF_INET6, parts.host, &address->v6.sin6_addr) == 1 ||
           FAIL(error, INVALID_CONFIG, "%s: expected an IP address, not a host name", QUOTE(slice_of(text)));
}

struct short_text address_text(const struct address *address) {
    struct short_text phrase;
    char host[INET6_ADDRSTRLEN];
    if (address->any.sa_family == AF_INET)
        snprintf(phrase.text, sizeof phrase.text, "%s:%u", inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host),
                 ntohs(address->v4.sin_port));
    else if (address->any.sa_family == AF_INET6)
        snprintf(phrase.text, sizeof phrase.text, "[%s]:%u",
                 inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host), ntohs(address->v6.sin6_port));
    else
        snprintf(phrase.text, sizeof phrase.text, UNIX_PREFIX "%.108s", address->local.sun_path);
    return phrase;
}

bool address_equal(const struct address *a, const struct address *b) {
    return strcmp(address_text(a).text, address_text(b).text) == 0;
}

bool address_is_local(const struct address *address) {
    const struct in6_addr *v6 = &address->v6.sin6_addr;
    if (address->any.sa_family == AF_INET)
        return ntohl(address->v4.sin_addr.s_addr) >> 24 == 127;
    if (address->any.sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(v6) || (IN6_IS_ADDR_V4MAPPED(v6) && v6->s6_addr[12] == 127);
    return address->any.sa_family == AF_UNIX;
}
