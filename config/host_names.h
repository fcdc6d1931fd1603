/* Addresses and host names, as lists write them. */
#ifndef CONFIG_HOST_NAMES_H
#define CONFIG_HOST_NAMES_H

#include "base/buf.h"

/* IPv4 or IPv6. */
bool is_ip_address(struct slice text);
/* How many bytes at the start could belong to a host name. */
size_t host_name_length(struct slice text);
/* The name in a rule `||name^`; no data for any other line. */
struct slice adblock_name(struct slice line);

#endif
