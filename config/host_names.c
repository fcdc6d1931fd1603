#include "config/host_names.h"

#include <arpa/inet.h>

#include "base/ascii.h"

bool is_ip_address(struct slice text) {
    char string[INET6_ADDRSTRLEN];
    struct in6_addr address;
    if (!text.length || text.length >= sizeof string)
        return false;
    memcpy(string, text.data, text.length);
    string[text.length] = '\0';
    return inet_pton(AF_INET, string, &address) == 1 || inet_pton(AF_INET6, string, &address) == 1;
}

size_t host_name_length(struct slice text) {
    size_t length = 0;
    for (; length < text.length; length++) {
        uint8_t c = (uint8_t)text.data[length];
        if (c < 0x80 && !is_name_character(c))
            break;
    }
    return length;
}

struct slice adblock_name(struct slice line) {
    if (!slice_starts(line, "||"))
        return (struct slice){0};
    struct slice name = {line.data + 2, host_name_length(slice_from(line, 2))},
                 after = slice_from(line, 2 + name.length);
    bool is_whole =
        slice_is(after, "^") || slice_is(after, "^|") || slice_starts(after, "^$") || slice_starts(after, "^|$");
    return name.length && is_whole ? name : (struct slice){0};
}
