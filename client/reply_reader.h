/* Reads the replies to chunks as they arrive, with no JSON tree. It relies on the order in which the daemon writes the
 * members of a match. */
#ifndef CLIENT_REPLY_READER_H
#define CLIENT_REPLY_READER_H

#include "base/buf.h"

/* A match or a count. */
struct item {
    struct slice json;
    uint64_t index, start, end;
};

enum piece_kind {
    PIECE_NONE,  /* more input is needed */
    PIECE_BYTES, /* of replaced text */
    PIECE_HEAD,  /* a reply up to its list */
    PIECE_ITEM,
    PIECE_TAIL,  /* what follows the list */
    PIECE_WHOLE, /* a reply without a list */
    PIECE_WRONG, /* it is not what the daemon writes */
};

struct reply_reader {
    uint64_t bytes_left; /* of an attachment */
    bool in_list;
};

/* Takes the next piece from the front of `*input`. Its bytes are `piece->json`, whatever its kind. */
enum piece_kind reply_next(struct reply_reader *reader, struct slice *input, struct item *piece);

/* The number after the last `key` in a piece, such as "\"settled\":"; 0 if there is none. */
uint64_t number_after(struct slice json, const char *key);

#endif
