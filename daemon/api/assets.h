/* Files built into the daemon. embed.py writes their definitions. */
#ifndef DAEMON_API_ASSETS_H
#define DAEMON_API_ASSETS_H

#include "base/buf.h"

extern const struct slice asset_openapi, asset_playground;
extern const char asset_playground_headers[];

#endif
