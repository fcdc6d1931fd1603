/* The fast path beside select.c, for a scan that rules nothing out: every key of every event is a match. */
#ifndef LIB_SCAN_EXPAND_H
#define LIB_SCAN_EXPAND_H

#include "lib/scan/source.h"

/* Zero between blocks. */
struct expansion {
    size_t next_event;
    key_id next_key; /* the rest of the event before that, if the buffer filled within it */
};

/* ACM_MORE if the buffer fills before the block's events are done, else ACM_OK. */
acm_status expand_events(struct expansion *e, struct source *source, struct match_buffer *buffer);

#endif
