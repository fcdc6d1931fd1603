#include "lib/scan/indicator.h"

#include <arpa/inet.h>

#include "base/ascii.h"

enum { MAX_HOST_NAME = 255 };

static bool is_ipv6(struct slice pattern) {
    char text[INET6_ADDRSTRLEN] = "";
    struct in6_addr address;
    if (pattern.length >= sizeof text || memchr(pattern.data, 0, pattern.length))
        return false;
    memcpy(text, pattern.data, pattern.length);
    return inet_pton(AF_INET6, text, &address) == 1;
}

enum indicator_kind indicator_kind_of(struct slice pattern) {
    size_t dots = 0, digits = 0;
    if (pattern.length > MAX_HOST_NAME)
        return INDICATOR_OTHER;
    for (size_t i = 0; i < pattern.length; i++) {
        uint8_t c = (uint8_t)pattern.data[i];
        if (c < 0x80 && !is_name_character(c))
            return c == ':' && is_ipv6(pattern) ? INDICATOR_IPV6 : INDICATOR_OTHER;
        dots += c == '.';
        digits += is_digit(c);
    }
    return !dots ? INDICATOR_OTHER : dots + digits == pattern.length ? INDICATOR_IPV4 : INDICATOR_HOST;
}
