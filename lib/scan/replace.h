/* The output stage of a replace: the text, with something else in place of its matches. */
#ifndef LIB_SCAN_REPLACE_H
#define LIB_SCAN_REPLACE_H

#include "lib/scan/pipeline.h"
#include "lib/util/queue.h"

/* Matches that overlap merge into one span, which can grow without end. So the text under a span that has begun is
 * counted and let go. */
struct replacer {
    QUEUE(struct formed_match) spans; /* in input offsets, in order, with no overlaps */
    input_offset done;                /* the input before this is written, or is counted in `characters` */
    bool open;                        /* the first span starts before `done` */
    unit_offset open_start;           /* and this is where */
    uint64_t characters;              /* of that span so far */
    struct slice fill;                /* being written `repeats` more times, `filled` bytes into the first */
    uint64_t repeats;
    size_t filled;
    bool wide;          /* it is being written as UTF-16LE, */
    uint8_t wide_bytes; /* and this much of its next character is out */
    uint64_t total;     /* spans replaced */
};

struct text_buffer {
    char *text;
    size_t length, capacity;
};

/* As acm_scan_replace. */
acm_status replace_chunk(struct replacer *r, struct pipeline *p, struct text_buffer *out);
void replacer_rewind(struct replacer *r);

#endif
