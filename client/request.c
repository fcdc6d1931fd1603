#include "client/request.h"

#include "proto/reply.h"

enum { ITEM_DEPTH = 3 }; /* an object in a list in the reply */

json_t *parse_reply(struct slice text, struct error *error) {
    json_error_t details;
    json_t *value = parse_json(text, false, &details, error);
    if (!value && error->code == BAD_JSON)
        error_set(error, INTERNAL, "the reply is not matchd's; check --server");
    return value;
}

json_t *accept_reply(const struct connection *connection, struct slice text, struct error *error) {
    json_t *reply = parse_reply(text, error);
    if (!reply || json_is_true(json_object_get(reply, "ok")))
        return reply;
    const json_t *details = json_object_get(reply, "error");
    const char *message = json_string_value(json_object_get(details, "message"));
    enum error_code code = BAD_JSON;
    while (code < INTERNAL && !slice_is(slice_of_json(json_object_get(details, "code")), error_kinds[code].name))
        code++;
    if (!message)
        message = "the reply is not matchd's; check --server";
    if (code == UNAUTHORIZED)
        message = "the daemon needs a valid token: give --token-file FILE, or set MATCHD_TOKEN";
    /* Without a token, the admin socket is the other way in, so it matters why that was not used. */
    if (code == FORBIDDEN || (code == UNAUTHORIZED && connection->admin_errno && !connection->token.data))
        error_set(error, code, "%s; %s", message, connection_rights_advice(connection).text);
    else
        error_set(error, code, "%s", message);
    json_decref(reply);
    return NULL;
}

struct splitter {
    struct buf reply, item;
    size_t depth;
    bool in_string, escaped, had_item, done;
};

/* Sorts one byte into the reply or the current item. True if it ends an item. */
static bool split_byte(struct splitter *s, char c, bool items) {
    bool opens = !s->in_string && (c == '{' || c == '['), closes = !s->in_string && (c == '}' || c == ']');
    bool separates = s->had_item && c == ',';
    s->done = c == '\n';
    s->in_string ^= c == '"' && !s->escaped;
    s->escaped = s->in_string && c == '\\' && !s->escaped;
    s->depth += opens;
    bool in_item = items && s->depth >= ITEM_DEPTH;
    if (!separates)
        buf_char(in_item ? &s->item : &s->reply, c);
    s->depth -= closes;
    s->had_item = in_item && s->depth < ITEM_DEPTH;
    return s->had_item;
}

static bool read_reply(struct connection *connection, struct splitter *s, const struct item_sink *sink,
                       struct error *error) {
    for (; !s->done; connection->unread = slice_from(connection->unread, 1)) {
        if (!connection->unread.length && !connection_receive(connection, error))
            return false;
        if (!connection->unread.length)
            return connection_lost(connection, "it closed before the reply was whole", error);
        if (!split_byte(s, connection->unread.data[0], sink != NULL) || !sink)
            continue;
        json_t *item = parse_reply(buf_slice(&s->item), error);
        if (!item)
            return false;
        sink->take(sink->context, item);
        json_decref(item);
        s->item.length = 0;
    }
    return true;
}

static json_t *exchange(struct connection *connection, const struct buf *line, const struct item_sink *sink,
                        struct error *error) {
    struct splitter s = {0};
    bool ok = (!line->failed || FAIL_NO_MEMORY(error)) && connection_send(connection, buf_slice(line), error) &&
              read_reply(connection, &s, sink, error);
    json_t *reply = ok ? accept_reply(connection, buf_slice(&s.reply), error) : NULL;
    buf_free(&s.reply);
    buf_free(&s.item);
    return reply;
}

void add_auth_line(struct buf *line, const struct connection *connection) {
    if (!connection->token.data)
        return;
    buf_text(line, "{\"op\":\"auth\"");
    member_string(line, "token", connection->token);
    reply_close(line);
}

static bool authenticate(struct connection *connection, struct error *error) {
    struct buf line = {0};
    if (connection->authenticated || !connection->token.data)
        return true;
    add_auth_line(&line, connection);
    json_t *reply = exchange(connection, &line, NULL, error);
    connection->authenticated = reply != NULL;
    json_decref(reply);
    buf_free(&line);
    return connection->authenticated;
}

json_t *send_request_line(struct connection *connection, const struct buf *line, const struct item_sink *sink,
                          struct error *error) {
    return authenticate(connection, error) ? exchange(connection, line, sink, error) : NULL;
}

void add_json(struct buf *to, const json_t *value) {
    write_json(to, value);
}

json_t *send_request(struct connection *connection, json_t *request, const struct item_sink *sink,
                     struct error *error) {
    struct buf line = {0};
    add_json(&line, request);
    buf_char(&line, '\n');
    json_t *reply = request ? send_request_line(connection, &line, sink, error) : NULL;
    if (!request)
        error_set(error, BAD_REQUEST, "a set's name must be of A-Z a-z 0-9 . _ -");
    json_decref(request);
    buf_free(&line);
    return reply;
}

json_t *send_put(struct connection *connection, struct slice target, struct slice body, struct error *error) {
    struct buf text = {0};
    buf_printf(&text, "PUT %.*s HTTP/1.0\r\nContent-Length: %zu\r\n", (int)target.length, target.data, body.length);
    if (connection->token.data)
        buf_printf(&text, "Authorization: Bearer %.*s\r\n", (int)connection->token.length, connection->token.data);
    buf_text(&text, "\r\n");
    bool ok = connection_send(connection, buf_slice(&text), error) && connection_send(connection, body, error);
    for (text.length = 0; ok && (ok = connection_receive(connection, error)) && connection->unread.length;)
        buf_add(&text, connection->unread.data, connection->unread.length);
    const char *blank_line = ok && buf_string(&text) ? strstr(text.data, "\r\n\r\n") : NULL;
    json_t *reply = ok ? accept_reply(connection, slice_of(blank_line ? blank_line : ""), error) : NULL;
    buf_free(&text);
    return reply;
}
