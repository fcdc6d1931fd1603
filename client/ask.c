#include "client/ask.h"

#include "proto/reply.h"

enum { ITEM_DEPTH = 3 }; /* an object in a list in the reply */

static json_t *parse(struct slice text, struct problem *problem) {
    json_error_t error;
    json_t *value = tree_parse(text, false, &error, problem);
    if (!value && problem->code == BAD_JSON)
        problem_set(problem, INTERNAL, "the reply is not matchd's; check --server");
    return value;
}

static json_t *accept_reply(const struct link *link, struct slice text, struct problem *problem) {
    json_t *reply = parse(text, problem);
    if (!reply || json_is_true(json_object_get(reply, "ok")))
        return reply;
    const json_t *error = json_object_get(reply, "error");
    const char *message = json_string_value(json_object_get(error, "message"));
    enum problem_code code = BAD_JSON;
    while (code < INTERNAL && !slice_is(tree_string(json_object_get(error, "code")), problem_kinds[code].name))
        code++;
    if (!message)
        message = "the reply is not matchd's; check --server";
    if (code == UNAUTHORIZED)
        message = "the daemon needs a valid token: give --token-file FILE, or set MATCHD_TOKEN";
    /* Without a token, the admin socket is the other way in, so it matters why that was not used. */
    if (code == FORBIDDEN || (code == UNAUTHORIZED && link->admin_error && !link->token.data))
        problem_set(problem, code, "%s; %s", message, link_rights_advice(link).text);
    else
        problem_set(problem, code, "%s", message);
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

static bool read_reply(struct link *link, struct splitter *s, const struct item_sink *sink, struct problem *problem) {
    for (; !s->done; link->unread = slice_from(link->unread, 1)) {
        if (!link->unread.length && !link_receive(link, problem))
            return false;
        if (!link->unread.length)
            return link_lost(link, "it closed before the reply was whole", problem);
        if (!split_byte(s, link->unread.data[0], sink != NULL) || !sink)
            continue;
        json_t *item = parse(buf_slice(&s->item), problem);
        if (!item)
            return false;
        sink->take(sink->context, item);
        json_decref(item);
        s->item.length = 0;
    }
    return true;
}

static json_t *exchange(struct link *link, const struct buf *line, const struct item_sink *sink,
                        struct problem *problem) {
    struct splitter s = {0};
    bool ok = (!line->failed || FAIL_NO_MEMORY(problem)) && link_send(link, buf_slice(line), problem) &&
              read_reply(link, &s, sink, problem);
    json_t *reply = ok ? accept_reply(link, buf_slice(&s.reply), problem) : NULL;
    buf_free(&s.reply);
    buf_free(&s.item);
    return reply;
}

void add_auth_line(struct buf *line, const struct link *link) {
    if (!link->token.data)
        return;
    buf_text(line, "{\"op\":\"auth\"");
    member_string(line, "token", link->token);
    reply_close(line);
}

static bool authenticate(struct link *link, struct problem *problem) {
    struct buf line = {0};
    if (link->authenticated || !link->token.data)
        return true;
    add_auth_line(&line, link);
    json_t *reply = exchange(link, &line, NULL, problem);
    link->authenticated = reply != NULL;
    json_decref(reply);
    buf_free(&line);
    return link->authenticated;
}

json_t *ask_line(struct link *link, const struct buf *line, const struct item_sink *sink, struct problem *problem) {
    return authenticate(link, problem) ? exchange(link, line, sink, problem) : NULL;
}

static int append(const char *bytes, size_t length, void *to) {
    buf_add(to, bytes, length);
    return 0;
}

void add_json(struct buf *to, const json_t *value) {
    to->failed |= json_dump_callback(value, append, to, JSON_COMPACT) != 0;
}

json_t *ask(struct link *link, json_t *request, const struct item_sink *sink, struct problem *problem) {
    struct buf line = {0};
    add_json(&line, request);
    buf_char(&line, '\n');
    json_t *reply = request ? ask_line(link, &line, sink, problem) : NULL;
    if (!request)
        problem_set(problem, BAD_REQUEST, "a set's name must be of A-Z a-z 0-9 . _ -");
    json_decref(request);
    buf_free(&line);
    return reply;
}

json_t *ask_put(struct link *link, struct slice target, struct slice body, struct problem *problem) {
    struct buf text = {0};
    buf_printf(&text, "PUT %.*s HTTP/1.0\r\nContent-Length: %zu\r\n", (int)target.length, target.data, body.length);
    if (link->token.data)
        buf_printf(&text, "Authorization: Bearer %.*s\r\n", (int)link->token.length, link->token.data);
    buf_text(&text, "\r\n");
    bool ok = link_send(link, buf_slice(&text), problem) && link_send(link, body, problem);
    for (text.length = 0; ok && (ok = link_receive(link, problem)) && link->unread.length;)
        buf_add(&text, link->unread.data, link->unread.length);
    const char *blank_line = ok && buf_string(&text) ? strstr(text.data, "\r\n\r\n") : NULL;
    json_t *reply = ok ? accept_reply(link, slice_of(blank_line ? blank_line : ""), problem) : NULL;
    buf_free(&text);
    return reply;
}
