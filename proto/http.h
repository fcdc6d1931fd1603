/* A strict HTTP/1.1 server side. libevent's evhttp cannot stream a body, and accepts framings that proxies read another
 * way. After any failure here the connection must close, since the next request's start is not known. */
#ifndef PROTO_HTTP_H
#define PROTO_HTTP_H

#include "base/buf.h"
#include "base/compiler.h"
#include "base/error.h"

#define MAX_HEAD_BYTES (64 * KIB)

enum http_method { HTTP_GET, HTTP_HEAD, HTTP_POST, HTTP_PUT, HTTP_DELETE, HTTP_OTHER };
enum http_result { HTTP_READY, HTTP_INCOMPLETE, HTTP_FAILED };

/* Its slices point into the input. */
struct http_head {
    enum http_method method;
    struct slice path, query, bearer;
    struct slice host;    /* with any port: from the target if that is a whole URL, else from Host; or no data */
    struct slice headers; /* their lines, up to an empty one */
    uint64_t length;
    bool has_length, has_host, chunked, compressed;
    bool partial; /* it has Content-Range */
    bool old;     /* it is HTTP/1.0 */
    bool closes;  /* it says Connection: close */
    bool keep_alive, expects_continue;
};

/* Reads a request line and its headers. `*searched` is 0 at the start of a request, and belongs to this function while
 * the head is incomplete. On HTTP_READY, `*used` is the length of the head. */
enum http_result http_read_head(struct slice input, size_t *searched, struct http_head *head, size_t *used,
                                struct error *error);

/* Appends the value of each header of that name, and a comma after it. */
void http_join_header(const struct http_head *head, const char *name, struct buf *list);

struct http_body {
    enum { BODY_DONE, BODY_DATA, BODY_CHUNK_SIZE, BODY_CHUNK_END, BODY_TRAILER } state;
    bool chunked;
    uint64_t left;   /* of the data or the chunk */
    size_t searched; /* of an incomplete line */
    size_t trailers; /* bytes of them so far */
};

struct http_body http_body_of(const struct http_head *head);
/* Takes framing and at most one piece of data, which may be empty: HTTP_READY if it took anything. */
enum http_result http_read_body(struct http_body *body, struct slice input, struct slice *piece, size_t *used,
                                struct error *error);

enum http_framing { FRAME_LENGTH, FRAME_CHUNKS, FRAME_CLOSE };

struct http_reply {
    int status;
    const char *type, *headers; /* more header lines, or NULL */
    const char *etag;           /* without its quotes, or NULL */
    enum http_framing framing;
    bool keep_alive, old;
};

/* `date` is as the Date header wants it; `length` is for FRAME_LENGTH. */
void http_write_head(struct buf *out, const struct http_reply *reply, const char *date, size_t length);
/* An empty chunk ends the body. */
void http_write_chunk(struct buf *out, struct slice data);

#endif
