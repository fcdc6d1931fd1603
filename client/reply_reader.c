#include "client/reply_reader.h"

static enum piece_kind take(struct slice *input, size_t length, struct item *piece, enum piece_kind kind) {
    piece->json = (struct slice){input->data, length};
    *input = slice_from(*input, length);
    return kind;
}

static const char *read_digits(const char *at, const char *end, uint64_t *number) {
    for (*number = 0; at < end && *at >= '0' && *at <= '9'; at++)
        *number = *number * 10 + (uint64_t)(*at - '0');
    return at;
}

/* Moves past `key` and its number, if they are next. */
ALWAYS_INLINE const char *read_member(const char *at, const char *end, const char *key, uint64_t *number) {
    *number = 0;
    return (size_t)(end - at) > strlen(key) && memcmp(at, key, strlen(key)) == 0
               ? read_digits(at + strlen(key), end, number)
               : at;
}

/* From inside a string to just after it; `end` if it goes on that far. */
static const char *leave_string(const char *at, const char *end) {
    for (; at < end && *at != '"'; at++)
        at += *at == '\\' && at + 1 < end;
    return at + (at < end);
}

/* From inside an object to just after it; NULL if it goes on. */
static const char *leave_object(const char *at, const char *end) {
    for (size_t depth = 1; at < end;) {
        char c = *at++;
        at = c == '"' ? leave_string(at, end) : at;
        depth += c == '{';
        if (c == '}' && !--depth)
            return at;
    }
    return NULL;
}

static enum piece_kind next_item(struct slice *input, struct item *item) {
    const char *end = input->data + input->length;
    const char *at = leave_string(input->data + MIN(input->length, 2), end); /* the key "pattern" */
    at = leave_string(at + MIN(end - at, 2), end);
    const char *numbers = at;
    at = read_member(at, end, ",\"index\":", &item->index);
    bool has_index = at != numbers;
    at = read_member(read_member(at, end, ",\"start\":", &item->start), end, ",\"end\":", &item->end);
    if (!(at = leave_object(at, end)))
        return PIECE_NONE;
    return take(input, (size_t)(at - input->data), item,
                has_index && item->index <= UINT32_MAX ? PIECE_ITEM : PIECE_WRONG);
}

/* The length up to the opening of the list of matches or counts; 0 if that is not there. */
static size_t head_length(struct slice line) {
    for (const char *at = line.data; (at = memchr(at, '[', line.length - (size_t)(at - line.data))); at++) {
        size_t length = (size_t)(at - line.data) + 1;
        if ((length > 11 && memcmp(at - 10, "\"matches\":", 10) == 0) ||
            (length > 11 && memcmp(at - 9, "\"counts\":", 9) == 0))
            return length;
    }
    return 0;
}

enum piece_kind reply_next(struct reply_reader *reader, struct slice *input, struct item *piece) {
    if (reader->in_list && slice_starts(*input, ","))
        *input = slice_from(*input, 1);
    if (!input->length)
        return PIECE_NONE;
    if (reader->in_list && input->data[0] == '{')
        return next_item(input, piece);
    if (reader->bytes_left) {
        size_t length = MIN(reader->bytes_left, input->length);
        reader->bytes_left -= length;
        return take(input, length, piece, PIECE_BYTES);
    }
    const char *newline = memchr(input->data, '\n', input->length);
    struct slice line = {input->data, newline ? (size_t)(newline + 1 - input->data) : input->length};
    size_t head = reader->in_list ? 0 : head_length(line);
    if (head) {
        reader->in_list = true;
        return take(input, head, piece, PIECE_HEAD);
    }
    if (!newline)
        return PIECE_NONE;
    if (line.data[0] == '$') {
        read_digits(line.data + 1, newline, &reader->bytes_left);
        *input = slice_from(*input, line.length);
        return take(input, 0, piece, PIECE_BYTES);
    }
    enum piece_kind kind = !reader->in_list ? PIECE_WHOLE : line.data[0] == ']' ? PIECE_TAIL : PIECE_WRONG;
    reader->in_list = false;
    return take(input, line.length, piece, kind);
}

uint64_t number_after(struct slice json, const char *key) {
    uint64_t number = 0;
    for (size_t at = json.length; at-- > 0;)
        if (json.data[at] == key[0] &&
            read_member(json.data + at, json.data + json.length, key, &number) != json.data + at)
            break;
    return number;
}
