/* The state of a scan, shared by its stages.
 *
 * scan.c cuts a chunk into blocks for the engine; select.c turns the engine's events into the matches that the options
 * ask for; and matches.c, count.c or replace.c hands them over. Up to and within select.c, offsets are in the text that
 * the engine saw, which for unicode case is the folded one. After it they are bytes of the original. */
#ifndef LIB_SCAN_H
#define LIB_SCAN_H

#include "lib/edges.h"
#include "lib/engine.h"
#include "lib/fold.h"
#include "lib/heap.h"

enum purpose { FOR_NOTHING_YET, FOR_MATCHES, FOR_COUNTS, FOR_REPLACE };

struct options {
    acm_mode mode;
    acm_units units;
    bool words, has_with, per_character;
    uint64_t limit;  /* UINT64_MAX for none */
    uint8_t *labels; /* a bit for each label number; NULL to keep all */
    struct buf with;
};

struct span {
    uint64_t start, end;
    uint32_t ref;
};

/* Spans in order that do not overlap; those before `first` are done with. */
struct spans {
    struct span *items;
    size_t first, count, capacity;
};

/* An event whose matches have not all been judged. */
struct pending {
    uint64_t end;
    uint64_t cover; /* a match that starts here or later is inside an allow phrase */
    uint32_t ref;   /* the next link to judge */
    bool edge_ok;   /* it is known to end at a word edge, or need not */
};

struct selection {
    struct pending *events;
    size_t first, count, capacity;
    uint64_t pushed;     /* events since the start of the text; the last in the queue has this number less one */
    struct heap waiting; /* the numbers of events that had to wait, by the earliest start that each might yet have */
    uint64_t indexed;    /* events with lower numbers have been in `waiting`, or never waited */
    struct spans picks;  /* the leftmost modes' result if no more matches came */
    uint64_t resume;     /* the end of the last match given out, in modes without overlaps */
};

struct tally {
    uint64_t count;
    uint32_t ref;
    uint32_t feeders; /* tallies whose next link this is, and that have not passed their totals on */
};

/* A hash table by ref while a chunk is counted, and then a sorted list. */
struct tallies {
    struct tally *slots;
    size_t used, capacity, sent;
    bool sorted;
};

struct replacing {
    struct spans spans;
    uint64_t done;       /* the input before this is written, or is counted in `characters` */
    bool open;           /* the first span starts before `done` */
    uint64_t open_units; /* where it starts, in the scan's units */
    uint64_t characters; /* of that span so far */
    struct slice fill;   /* being written `repeats` more times, `filled` bytes into the first */
    uint64_t repeats;
    size_t filled;
};

/* Zero at the start of a text. */
struct progress {
    enum purpose purpose;
    bool feeding, final, ended, broken;
    bool selecting; /* events go through select.c, and not straight out */
    bool at_end;    /* the last block of the text has been searched */
    struct engine engine;
    uint64_t whole_end;             /* of the chunk, less an unfinished character if that matters */
    uint64_t taken;                 /* of the original text, by the engine */
    uint64_t block_start, searched; /* the current block, as the engine counts */
    size_t next_event;              /* in `work` */
    uint32_t next_ref;              /* the rest of the event before it, if that was cut short */
    uint64_t bound;                 /* in the original: no match still to be given out starts before it */
    uint64_t total, offset, settled;
};

struct acm_scan {
    const acm_set *set;
    const struct unicode *unicode; /* set if `words` is */
    struct options options;
    struct progress at;
    struct window window;
    struct work work;
    struct fold fold;
    struct selection selection;
    struct tallies tallies;
    struct replacing replacing;
};

/* What a call may do before it returns ACM_MORE: bytes searched plus links followed. */
enum { SCAN_SLICE = 60000 };

/* Starts a call of the function for `purpose`. */
acm_status scan_enter(acm_scan *scan, enum purpose purpose, size_t capacity);
/* Searches the next block into scan->work: ACM_MORE if there was one, ACM_OK at the end of the chunk. */
acm_status scan_next_block(acm_scan *scan, size_t *effort);
/* The engine's offset at which the longest unfinished key starts. */
uint64_t scan_frontier(const acm_scan *scan);
/* Call when every match found so far is out. `bound` is as the engine counts. */
void scan_set_bound(acm_scan *scan, uint64_t bound);
uint64_t scan_units(acm_scan *scan, struct unit_cursor *cursor, uint64_t at);
/* Ends a call with `status`; for ACM_OK, ends the chunk too. */
acm_status scan_leave(acm_scan *scan, acm_status status);

static inline bool scan_keeps_label(const acm_scan *scan, uint32_t ref) {
    const uint8_t *wanted = scan->options.labels;
    const uint32_t *labels = scan->set->list->labels.of;
    return !wanted || (labels && wanted[labels[ref - 1] / 8] >> labels[ref - 1] % 8 & 1);
}

/* Matches in bytes of the original, from one block at most: ACM_OK once that block has no more, else ACM_MORE. For
 * replacing in mode all, only the longest match at each end is given. */
acm_status select_matches(acm_scan *scan, acm_match *matches, size_t capacity, size_t *written, size_t *effort);
/* The same across blocks, up to the limit, and in the scan's units if `in_units`. ACM_OK at the end of the chunk. */
acm_status scan_collect(acm_scan *scan, acm_match *matches, size_t capacity, size_t *written, size_t *effort,
                        bool in_units);

bool spans_push(struct spans *spans, struct span span);

#endif
