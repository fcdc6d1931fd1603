#include "base/utf8.h"
#include "proto/request.h"

size_t url_decode(char *text, size_t length, bool plus) {
    size_t used = 0;
    for (size_t at = 0; at < length; at++) {
        char c = (char)(plus && text[at] == '+' ? ' ' : text[at]);
        if (UNLIKELY(c == '%')) {
            if (length - at < 3 || hex_value(text[at + 1]) < 0 || hex_value(text[at + 2]) < 0)
                return SIZE_MAX;
            c = (char)(hex_value(text[at + 1]) * 16 + hex_value(text[at + 2]));
            at += 2;
        }
        text[used++] = c;
    }
    return used;
}

static bool decode_part(struct slice *part, bool plus, const char *what, struct error *error) {
    part->length = url_decode((char *)part->data, part->length, plus);
    if (part->length == SIZE_MAX)
        return FAIL(error, BAD_REQUEST, "%s in the query has a bad %% escape; write a percent sign as %%25", what);
    return utf8_is_valid(part->data, part->length) ||
           FAIL(error, BAD_REQUEST, "%s in the query has invalid UTF-8; send such input as \"base64\"", what);
}

/* Commas separate the items, with or without spaces. One more byte is written, over the `&` or whatever followed. */
static void split_list(struct value *value) {
    char *start = (char *)value->text.data, *to = start;
    for (struct slice rest = value->text; value->text.length && rest.data; value->number++) {
        struct slice item = slice_trim(slice_split(&rest, ','));
        to = (char *)memmove(to, item.data, item.length) + item.length;
        *to++ = LIST_END;
    }
    value->text.length = (size_t)(to - start);
}

static bool read_parameter(struct request *request, struct slice rest, struct error *error) {
    struct slice name = slice_split(&rest, '=');
    if (!decode_part(&name, true, "a name", error))
        return false;
    enum field field = request_new_field(request, name, error);
    if (field == FIELDS)
        return false;
    enum field_type type = field_specs[field].type;
    struct value value = {rest.data ? rest : (struct slice){name.data, 0}, 0};
    if (type == TYPE_LIST)
        return FAIL(error, BAD_REQUEST, "in a query, give \"%s\" one at a time, as %s[]=a&%s[]=b; or POST a JSON body",
                    field_specs[field].name, field_specs[field].name, field_specs[field].name);
    if (field == FIELD_TEXTS)
        return FAIL(error, BAD_REQUEST, "\"%s\" cannot be in the query; POST it in a JSON body",
                    field_specs[field].name);
    if (!decode_part(&value.text, type != TYPE_BYTES, field_specs[field].name, error))
        return false;
    /* A flag's name by itself means true. */
    bool is_bare = (type == TYPE_FLAG || type == TYPE_NAMES) && !rest.data;
    if (!value_from_text(field, is_bare ? slice_of("true") : value.text, &value, error))
        return false;
    if (type == TYPE_STRINGS)
        split_list(&value);
    return request_store(request, field, value, error);
}

/* ---- Lists given an item at a time: allow[]=a&allow[]=b ---- */

/* The list that a parameter is an item of, or FIELDS. The parameter is left undecoded. */
static enum field list_of(struct slice parameter) {
    char decoded[32];
    struct slice name = slice_split(&parameter, '=');
    /* Most names are ruled out by their end, which must be ] or %5D. */
    if (name.length > sizeof decoded || !name.length || !strchr("]Dd", name.data[name.length - 1]))
        return FIELDS;
    size_t length = url_decode(memcpy(decoded, name.data, name.length), name.length, true);
    if (length == SIZE_MAX || length < 2 || memcmp(decoded + length - 2, "[]", 2) != 0)
        return FIELDS;
    enum field field = request_field_named((struct slice){decoded, length - 2});
    return field != FIELDS && (field_specs[field].type == TYPE_STRINGS || field_specs[field].type == TYPE_LIST)
               ? field
               : FIELDS;
}

/* Decodes the list's items into `items`, and copies the other parameters to `others`. */
static bool separate_items(enum field list, struct slice query, struct buf *items, struct buf *others, uint64_t *count,
                           struct error *error) {
    while (query.length) {
        struct slice parameter = slice_split(&query, '&');
        if (list_of(parameter) != list) {
            buf_char(others, '&');
            buf_add(others, parameter.data, parameter.length);
            continue;
        }
        slice_split(&parameter, '=');
        if (parameter.data && !decode_part(&parameter, true, field_specs[list].name, error))
            return false;
        buf_add(items, parameter.data, parameter.length);
        buf_char(items, LIST_END);
        ++*count;
    }
    return (!items->failed && !others->failed) || FAIL_NO_MEMORY(error);
}

/* A list's items must end up side by side, wherever they were. So `rest` is rewritten, no longer than it was, as the
 * items and then the other parameters, and is left at those. */
static bool read_items(struct request *request, enum field list, struct slice *rest, struct error *error) {
    struct buf items = {0}, others = {0};
    uint64_t count = 0;
    char *start = (char *)rest->data;
    bool ok = request_new_field(request, slice_of(field_specs[list].name), error) == list &&
              separate_items(list, *rest, &items, &others, &count, error);
    if (ok) {
        memcpy(start, buf_slice(&items).data, items.length);
        memcpy(start + items.length, buf_slice(&others).data, others.length);
        *rest = (struct slice){start + items.length, others.length};
        ok = request_store(request, list, (struct value){{start, items.length}, count}, error);
    }
    buf_free(&items);
    buf_free(&others);
    return ok;
}

bool request_read_query(struct request *request, char *query, size_t length, struct error *error) {
    for (struct slice rest = {query, length}; rest.length;) {
        struct slice after = rest, parameter = slice_split(&after, '&');
        enum field list = list_of(parameter);
        if (list != FIELDS ? !read_items(request, list, &rest, error)
                           : parameter.length && !read_parameter(request, parameter, error))
            return false;
        rest = list != FIELDS ? rest : after;
    }
    return true;
}
