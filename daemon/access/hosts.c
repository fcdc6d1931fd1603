#include "daemon/access/hosts.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <limits.h>
#include <netdb.h>
#include <strings.h>
#include <unistd.h>

#define LOCAL_DOMAIN ".localhost"

static struct slice without_final_dot(struct slice name) {
    name.length -= name.length && name.data[name.length - 1] == '.';
    return name;
}

static void add_name(struct buf *names, const char *name) {
    buf_add(names, name, without_final_dot(slice_of(name)).length);
    buf_char(names, '\0');
}

/* gethostent lists /etc/hosts. Unlike a look-up, it never waits for a DNS server. */
void hosts_add_own(struct buf *names) {
    char own[HOST_NAME_MAX + 1] = "";
    if (gethostname(own, sizeof own - 1) != 0)
        return;
    add_name(names, own);
    sethostent(0);
    for (const struct hostent *entry; (entry = gethostent());)
        for (char *const *alias = entry->h_aliases; *alias; alias++)
            if (strcasecmp(*alias, own) == 0)
                add_name(names, entry->h_name);
    endhostent();
}

static struct slice without_port(struct slice host) {
    size_t end = host.length;
    while (end && isdigit((uint8_t)host.data[end - 1]))
        end--;
    return end && host.data[end - 1] == ':' ? (struct slice){host.data, end - 1} : host;
}

static bool is_ip_address(struct slice name) {
    char text[INET6_ADDRSTRLEN] = "";
    struct in6_addr address;
    bool bracketed = name.data[0] == '[' && name.data[name.length - 1] == ']';
    if (bracketed) {
        struct slice inside = {name.data + 1, name.length - 2};
        name = slice_split(&inside, '%'); /* a zone may follow */
    }
    if (name.length >= sizeof text)
        return false;
    memcpy(text, name.data, name.length);
    return inet_pton(bracketed ? AF_INET6 : AF_INET, text, &address) == 1;
}

static bool is_under_localhost(struct slice name) {
    for (size_t i = 0; i < name.length; i++)
        if (!isalnum((uint8_t)name.data[i]) && !strchr("-_.", name.data[i]))
            return false;
    return name.length > strlen(LOCAL_DOMAIN) &&
           slice_is_caseless(slice_from(name, name.length - strlen(LOCAL_DOMAIN)), LOCAL_DOMAIN);
}

static bool is_listed(struct slice names, struct slice name) {
    while (names.length)
        if (slice_is_caseless(name, slice_split(&names, '\0').data))
            return true;
    return false;
}

/* A name without a dot is not one that a stranger can register. */
bool hosts_check(struct slice allowed, struct slice host, struct error *error) {
    struct slice name = without_final_dot(without_port(host));
    if (!name.length || !memchr(name.data, '.', name.length) || is_ip_address(name) || is_under_localhost(name) ||
        is_listed(allowed, name))
        return true;
    return FAIL(error, FORBIDDEN,
                "the host %s is not a name of this daemon; add it to \"allowed_hosts\" in the config, or use tokens",
                QUOTE(name));
}
