/* Scans files of a sweep on one connection, until none is left. Each file is a stream. */
#ifndef CLIENT_SCANNER_H
#define CLIENT_SCANNER_H

#include "client/connection.h"
#include "client/sweep.h"

/* Trouble with the connection stops the sweep's sequencer. */
void scanner_run(struct sweep *sweep, struct connection *connection);

/* Appends the line of a request for a chunk. If the sweep `attaches`, the caller sends the chunk after it. */
void add_chunk_request(struct buf *out, const struct sweep *sweep, struct slice chunk, bool first, bool final);

#endif
