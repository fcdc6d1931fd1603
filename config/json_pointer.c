#include "config/json_pointer.h"

#include <ctype.h>

#include "base/json.h"
#include "config/pattern_file.h"

enum { MAX_DEPTH = 64 };

void skip_json_space(struct slice *text) {
    while (text->length && text->data[0] && strchr(" \t\r\n", text->data[0]))
        *text = slice_from(*text, 1);
}

bool take_json_mark(struct slice *text, char expected) {
    skip_json_space(text);
    if (!text->length || text->data[0] != expected)
        return false;
    *text = slice_from(*text, 1);
    skip_json_space(text);
    return true;
}

struct walk {
    struct slice rest, wanted, found;
    struct buf path;  /* the pointer to the value that is being passed */
    struct buf lists; /* the pointers to those that are in no other list, for a message */
    size_t depth, open_lists;
    struct error *error;
};

static bool expected(const struct walk *walk, const char *what) {
    return FAIL(walk->error, BAD_JSON, "invalid JSON: expected %s%s", what, walk->rest.length ? "" : ", but it ends");
}

/* These only find a value's end. The items of the list are checked when they are read. */
static bool pass_string(struct walk *walk) {
    size_t end = 1;
    while (end < walk->rest.length && walk->rest.data[end] != '"')
        end += 1 + (walk->rest.data[end] == '\\');
    if (end >= walk->rest.length)
        return expected(walk, "a closing quote");
    walk->rest = slice_from(walk->rest, end + 1);
    return true;
}

static bool pass_literal(struct walk *walk) {
    size_t end = 0;
    for (const char *at = walk->rest.data; end < walk->rest.length; at++, end++)
        if (!isalnum((uint8_t)*at) && *at != '-' && *at != '+' && *at != '.')
            break;
    walk->rest = slice_from(walk->rest, end);
    return end || expected(walk, "a value");
}

static void add_token(struct buf *path, struct slice key) {
    buf_char(path, '/');
    for (size_t i = 0; i < key.length; i++) {
        if (key.data[i] == '~' || key.data[i] == '/')
            buf_text(path, key.data[i] == '~' ? "~0" : "~1");
        else
            buf_char(path, key.data[i]);
    }
}

/* Adds the key to the path. */
static bool pass_key(struct walk *walk) {
    struct slice quoted = walk->rest;
    if (!(slice_starts(quoted, "\"") ? pass_string(walk) : expected(walk, "a key")))
        return false;
    quoted.length -= walk->rest.length;
    json_error_t syntax;
    bool has_escapes = memchr(quoted.data, '\\', quoted.length);
    json_t *key = has_escapes ? parse_json(quoted, false, &syntax, walk->error) : NULL;
    if (has_escapes && !key)
        return false;
    add_token(&walk->path, key ? slice_of_json(key) : (struct slice){quoted.data + 1, quoted.length - 2});
    json_decref(key);
    return take_json_mark(&walk->rest, ':') || expected(walk, ": after a key");
}

static bool pass_value(struct walk *walk);

/* Follows the opening bracket. */
static bool pass_members(struct walk *walk, bool is_list) { // NOLINT(misc-no-recursion): MAX_DEPTH bounds it
    size_t length = walk->path.length;
    /* Numbering the items of a long list takes time, and matters only if the pointer leads into it. */
    bool is_on_the_way =
        walk->wanted.length > length && slice_equal((struct slice){walk->wanted.data, length}, buf_slice(&walk->path));
    for (size_t index = 0; !take_json_mark(&walk->rest, is_list ? ']' : '}'); index++) {
        if (index && !take_json_mark(&walk->rest, ','))
            return expected(walk, is_list ? ", or ] after an item" : ", or } after a member");
        if (is_list && is_on_the_way)
            buf_printf(&walk->path, "/%zu", index);
        else if (is_list)
            buf_text(&walk->path, "/-");
        if (!(is_list || pass_key(walk)) || !pass_value(walk))
            return false;
        walk->path.length = length;
    }
    return true;
}

static bool pass_value(struct walk *walk) { // NOLINT(misc-no-recursion): MAX_DEPTH bounds it
    const char *start = walk->rest.data;
    bool is_list = take_json_mark(&walk->rest, '[');
    if (!is_list && !take_json_mark(&walk->rest, '{'))
        return slice_starts(walk->rest, "\"") ? pass_string(walk) : pass_literal(walk);
    if (walk->depth == MAX_DEPTH)
        return FAIL(walk->error, BAD_JSON, "the JSON is nested more than %d deep", MAX_DEPTH);
    if (is_list && !walk->open_lists)
        list_quoted(&walk->lists, buf_slice(&walk->path));
    walk->depth++;
    walk->open_lists += is_list;
    bool ok = pass_members(walk, is_list);
    walk->depth--;
    walk->open_lists -= is_list;
    if (!ok || !is_list || !walk->wanted.data || !slice_equal(walk->wanted, buf_slice(&walk->path)))
        return ok;
    if (walk->found.data)
        return FAIL(walk->error, BAD_JSON, "invalid JSON: the list at %s is there twice", QUOTE(walk->wanted));
    walk->found = (struct slice){start, (size_t)(walk->rest.data - start)};
    return true;
}

static bool fail_for_pointer(const struct walk *walk, const char *lists) {
    if (!lists[0])
        return FAIL(walk->error, INVALID_SET,
                    "expected a JSON list, and the file has none; for one value a line, set \"format\": \"jsonl\"");
    if (!walk->wanted.data)
        return FAIL(walk->error, INVALID_SET,
                    "expected a JSON list, not an object; to read one inside it, set "
                    "\"pointer\": %s%s",
                    strstr(lists, "\", \"") ? "one of " : "", lists);
    if (strcmp(lists, "\"\"") == 0)
        return FAIL(walk->error, INVALID_SET, "there is no list at %s; the whole file is one, so leave \"pointer\" out",
                    QUOTE(walk->wanted));
    return FAIL(walk->error, INVALID_SET, "there is no list at %s; \"pointer\" can be %s", QUOTE(walk->wanted), lists);
}

bool find_json_list(struct slice *text, const char *pointer, struct error *error) {
    struct walk walk = {.rest = *text, .wanted = slice_of(pointer), .error = error};
    bool ok = pass_value(&walk);
    skip_json_space(&walk.rest);
    if (ok && walk.rest.length)
        ok = FAIL(error, BAD_JSON, "expected a JSON list; for one value a line, set \"format\": \"jsonl\"");
    else if (!ok)
        *text = walk.rest;
    if (walk.path.failed || !buf_string(&walk.lists))
        ok = FAIL_NO_MEMORY(error);
    ok = ok && (walk.found.data || fail_for_pointer(&walk, walk.lists.data));
    if (ok)
        *text = walk.found;
    buf_free(&walk.path);
    buf_free(&walk.lists);
    return ok;
}
