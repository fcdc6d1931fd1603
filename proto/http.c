#include "proto/http.h"

#include <ctype.h>
#include <strings.h>

#include "proto/reply.h"

enum { MAX_CHUNK_LINE = 4096 };

static bool refuse(struct error *error, const char *why) {
    return FAIL(error, BAD_REQUEST, "invalid HTTP: %s", why);
}

static bool is_token(struct slice text) {
    for (size_t i = 0; i < text.length; i++)
        if (!isalnum((uint8_t)text.data[i]) && !(text.data[i] && strchr("-!#$%&'*+.^_`|~", text.data[i])))
            return false;
    return text.length > 0;
}

static bool has_control(struct slice text) {
    uint8_t found = 0;
    for (size_t i = 0; i < text.length; i++)
        found |= ((uint8_t)text.data[i] < ' ' && text.data[i] != '\t') | (text.data[i] == 0x7F);
    return found;
}

/* A bare LF ends a line of the head too, so that it can be typed into nc. */
static struct slice next_line(struct slice *rest) {
    struct slice line = slice_split(rest, '\n');
    line.length -= line.length && line.data[line.length - 1] == '\r';
    return line;
}

/* ---- The head ---- */

/* A later minor version is served as 1.1 (RFC 9110, section 2.5). */
static bool is_http_1(struct slice version) {
    return version.length == strlen("HTTP/1.1") && slice_starts(version, "HTTP/1.") &&
           isdigit((uint8_t)version.data[version.length - 1]);
}

/* A target may be a whole URL. Its host then counts in place of the Host header (RFC 9112, section 3.2.2). */
static void read_absolute_form(struct http_head *head) {
    struct slice rest = head->path;
    if (slice_starts(rest, "/"))
        return;
    struct slice scheme = slice_split(&rest, ':');
    if (!(slice_is_caseless(scheme, "http") || slice_is_caseless(scheme, "https")) || !slice_starts(rest, "//"))
        return;
    rest = slice_from(rest, 2);
    head->host = slice_split(&rest, '/');
    head->path = rest.data ? (struct slice){rest.data - 1, rest.length + 1} : slice_of("/");
}

static bool read_request_line(struct slice line, struct http_head *head, struct error *error) {
    static const char *const methods[] = {"GET", "HEAD", "POST", "PUT", "DELETE", NULL};
    struct slice method = slice_split(&line, ' '), target = slice_split(&line, ' ');
    *head = (struct http_head){.old = slice_is(line, "HTTP/1.0")};
    if (!is_token(method) || !target.length || has_control(target) || !is_http_1(line))
        return refuse(error, "expected a request line such as GET /healthz HTTP/1.1, with no space in the URL; or, on "
                             "a new connection, a JSON object such as {\"op\":\"ping\"}");
    int known = find_name(methods, method);
    head->method = known < 0 ? HTTP_OTHER : (enum http_method)known;
    head->keep_alive = !head->old;
    head->path = slice_split(&target, '?');
    head->query = target;
    read_absolute_form(head);
    return true;
}

static bool split_header(struct slice line, struct slice *name, struct slice *value, struct error *error) {
    *name = slice_split(&line, ':');
    *value = slice_trim(line);
    if (!line.data || !is_token(*name))
        return refuse(error, "a header must be NAME: VALUE on one line, with no space before the colon");
    return !has_control(line) || refuse(error, "a header has a control character");
}

static void read_connection(struct slice options, struct http_head *head) {
    while (options.length) {
        struct slice option = slice_trim(slice_split(&options, ','));
        head->closes |= slice_is_caseless(option, "close");
        head->keep_alive |= slice_is_caseless(option, "keep-alive");
    }
}

static bool read_header(struct slice line, struct http_head *head, struct error *error) {
    struct slice name, value;
    if (!split_header(line, &name, &value, error))
        return false;
    if (slice_is_caseless(name, "content-length")) {
        if (head->has_length)
            return refuse(error, "two Content-Length headers");
        head->has_length = true;
        if (!slice_to_number(value, &head->length) || head->length > INT64_MAX)
            return refuse(error, "Content-Length must be decimal digits");
    } else if (slice_is_caseless(name, "transfer-encoding")) {
        if (head->chunked || head->old || !slice_is_caseless(value, "chunked"))
            return refuse(error, "the only Transfer-Encoding is chunked, once, in HTTP/1.1");
        head->chunked = true;
    } else if (slice_is_caseless(name, "host")) {
        if (head->has_host)
            return refuse(error, "two Host headers");
        head->has_host = true;
        head->host = head->host.data ? head->host : value;
    } else if (slice_is_caseless(name, "authorization")) {
        if (head->bearer.data)
            return refuse(error, "two Authorization headers");
        if (slice_is_caseless(slice_split(&value, ' '), "bearer") && value.data)
            head->bearer = slice_trim(value);
    } else if (slice_is_caseless(name, "connection")) {
        read_connection(value, head);
    } else if (slice_is_caseless(name, "expect")) {
        head->expects_continue = !head->old && slice_is_caseless(value, "100-continue");
    } else if (slice_is_caseless(name, "content-encoding")) {
        head->compressed |= value.length && !slice_is_caseless(value, "identity");
    } else if (slice_is_caseless(name, "content-range")) {
        head->partial = true;
    }
    return true;
}

static bool read_headers(struct slice rest, struct http_head *head, struct error *error) {
    head->headers = rest;
    for (struct slice line = next_line(&rest); line.length; line = next_line(&rest))
        if (!read_header(line, head, error))
            return false;
    head->keep_alive &= !head->closes;
    return !(head->has_length && head->chunked) || refuse(error, "Content-Length beside Transfer-Encoding");
}

/* The offset after the first empty line, or 0. */
static size_t find_end(struct slice text, size_t from) {
    for (const char *at = text.data + from, *end = text.data + text.length; (at = memchr(at, '\n', end - at)); at++) {
        size_t offset = (size_t)(at - text.data);
        if ((offset >= 1 && at[-1] == '\n') || (offset >= 2 && at[-1] == '\r' && at[-2] == '\n'))
            return offset + 1;
    }
    return 0;
}

enum http_result http_read_head(struct slice input, size_t *searched, struct http_head *head, size_t *used,
                                struct error *error) {
    struct slice text = {input.data, MIN(input.length, MAX_HEAD_BYTES)};
    size_t before = *searched;
    *used = find_end(text, before);
    *searched = *used ? 0 : text.length;
    /* The first line is judged as soon as it is whole: somebody may be typing something else. */
    if (*used || (memchr(text.data + before, '\n', text.length - before) && !memchr(text.data, '\n', before))) {
        if (!read_request_line(next_line(&text), head, error))
            return HTTP_FAILED;
    }
    if (*used)
        return read_headers(text, head, error) ? HTTP_READY : HTTP_FAILED;
    if (input.length < MAX_HEAD_BYTES)
        return HTTP_INCOMPLETE;
    error_set(error, TOO_LARGE, "the URL and headers are limited to 64 KiB; send a long text in the body");
    return HTTP_FAILED;
}

void http_join_header(const struct http_head *head, const char *name, struct buf *list) {
    struct slice rest = head->headers;
    for (struct slice line = next_line(&rest); line.length; line = next_line(&rest)) {
        if (!slice_is_caseless(slice_split(&line, ':'), name))
            continue;
        struct slice value = slice_trim(line);
        buf_add(list, value.data, value.length);
        buf_char(list, ',');
    }
}

/* ---- The body ---- */

struct http_body http_body_of(const struct http_head *head) {
    return (struct http_body){.state = head->chunked  ? BODY_CHUNK_SIZE
                                       : head->length ? BODY_DATA
                                                      : BODY_DONE,
                              .chunked = head->chunked,
                              .left = head->length};
}

static bool read_chunk_size(struct http_body *body, struct slice line, struct error *error) {
    size_t digits = 0;
    for (body->left = 0; digits < line.length && hex_value(line.data[digits]) >= 0 && body->left >> 59 == 0; digits++)
        body->left = body->left * 16 + hex_value(line.data[digits]);
    struct slice extension = slice_trim(slice_from(line, digits));
    if (!digits || has_control(line) || (digits < line.length && !slice_starts(extension, ";")))
        return refuse(error, "a chunk's size must be hexadecimal digits");
    body->state = body->left ? BODY_DATA : BODY_TRAILER;
    return true;
}

static bool read_trailer(struct http_body *body, struct slice line, struct error *error) {
    struct slice name, value;
    body->trailers += line.length + 2;
    body->state = line.length ? BODY_TRAILER : BODY_DONE;
    return !line.length || split_header(line, &name, &value, error);
}

static enum http_result read_framing(struct http_body *body, struct slice input, size_t *used, struct error *error) {
    size_t limit = body->state == BODY_CHUNK_END ? 2
                   : body->state == BODY_TRAILER ? MAX_HEAD_BYTES - body->trailers
                                                 : MAX_CHUNK_LINE;
    size_t length = MIN(input.length, limit);
    const char *newline = memchr(input.data + body->searched, '\n', length - body->searched);
    body->searched = newline ? 0 : length;
    if (!newline && length < limit)
        return HTTP_INCOMPLETE;
    bool ok = newline && newline > input.data && newline[-1] == '\r';
    if (!ok) {
        refuse(error, body->state == BODY_CHUNK_END ? "a chunk's data must be followed by CRLF"
                                                    : "a chunk's size or trailer is too long, or does not end in CRLF");
        return HTTP_FAILED;
    }
    *used = (size_t)(newline + 1 - input.data);
    struct slice line = {input.data, *used - 2};
    if (body->state == BODY_CHUNK_END)
        body->state = BODY_CHUNK_SIZE;
    else
        ok = (body->state == BODY_TRAILER ? read_trailer : read_chunk_size)(body, line, error);
    return ok ? HTTP_READY : HTTP_FAILED;
}

enum http_result http_read_body(struct http_body *body, struct slice input, struct slice *piece, size_t *used,
                                struct error *error) {
    *piece = (struct slice){input.data, 0};
    *used = 0;
    if (!input.length || body->state == BODY_DONE)
        return HTTP_INCOMPLETE;
    if (body->state != BODY_DATA)
        return read_framing(body, input, used, error);
    *used = piece->length = MIN(input.length, body->left);
    body->left -= piece->length;
    if (!body->left)
        body->state = body->chunked ? BODY_CHUNK_END : BODY_DONE;
    return HTTP_READY;
}

/* ---- Replies ---- */

static const char *status_line(int status) {
    static const struct {
        int status;
        const char *line;
    } lines[] = {{200, "200 OK"},
                 {400, "400 Bad Request"},
                 {401, "401 Unauthorized"},
                 {403, "403 Forbidden"},
                 {404, "404 Not Found"},
                 {405, "405 Method Not Allowed"},
                 {409, "409 Conflict"},
                 {412, "412 Precondition Failed"},
                 {413, "413 Content Too Large"},
                 {415, "415 Unsupported Media Type"},
                 {422, "422 Unprocessable Content"},
                 {431, "431 Request Header Fields Too Large"},
                 {503, "503 Service Unavailable"}};
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        if (lines[i].status == status)
            return lines[i].line;
    return "500 Internal Server Error";
}

void http_write_head(struct buf *out, const struct http_reply *reply, const char *date, size_t length) {
    buf_text(out, "HTTP/1.1 ");
    buf_text(out, status_line(reply->status));
    buf_text(out, "\r\nDate: ");
    buf_text(out, date);
    buf_text(out, "\r\nCache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\nContent-Type: ");
    buf_text(out, reply->type);
    if (reply->framing == FRAME_LENGTH) {
        buf_text(out, "\r\nContent-Length: ");
        write_number(out, length);
    } else if (reply->framing == FRAME_CHUNKS) {
        buf_text(out, "\r\nTransfer-Encoding: chunked");
    }
    buf_text(out, !reply->keep_alive ? "\r\nConnection: close\r\n"
                  : reply->old       ? "\r\nConnection: keep-alive\r\n"
                                     : "\r\n");
    if (reply->status == 401)
        buf_text(out, "WWW-Authenticate: Bearer realm=\"matchd\"\r\n");
    if (reply->etag)
        buf_printf(out, "ETag: \"%s\"\r\n", reply->etag);
    if (reply->headers)
        buf_text(out, reply->headers);
    buf_text(out, "\r\n");
}

void http_write_chunk(struct buf *out, struct slice data) {
    buf_printf(out, "%zx\r\n", data.length);
    buf_add(out, data.data, data.length);
    buf_text(out, "\r\n");
}
