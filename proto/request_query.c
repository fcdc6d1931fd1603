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

static bool decode_part(struct slice *part, bool plus, const char *what, struct problem *problem) {
    part->length = url_decode((char *)part->data, part->length, plus);
    if (part->length == SIZE_MAX)
        return FAIL(problem, BAD_REQUEST, "%s in the query has a bad %% escape; write a percent sign as %%25", what);
    return utf8_is_valid(part->data, part->length) ||
           FAIL(problem, BAD_REQUEST, "%s in the query has invalid UTF-8; send such input as \"base64\"", what);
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

static bool read_parameter(struct request *request, struct slice rest, struct problem *problem) {
    static const char *const flags[] = {"false", "true", "0", "1", NULL};
    struct slice name = slice_split(&rest, '=');
    if (!decode_part(&name, true, "a name", problem))
        return false;
    enum field field = request_new_field(request, name, problem);
    if (field == FIELDS)
        return false;
    enum field_type type = field_specs[field].type;
    struct value value = {rest.data ? rest : (struct slice){name.data, 0}, 0};
    if (type == TYPE_LIST || field == FIELD_TEXTS)
        return FAIL(problem, BAD_REQUEST, "\"%s\" cannot be in the query; POST it in a JSON body", field_names[field]);
    if (!decode_part(&value.text, type != TYPE_BYTES, field_names[field], problem))
        return false;
    if (type == TYPE_FLAG) {
        int choice = rest.data ? find_name(flags, value.text) : 1;
        if (choice < 0)
            return request_wrong_type(field, QUOTE(value.text), problem);
        value.number = choice % 2;
    }
    if (type == TYPE_NUMBER && (!slice_to_number(value.text, &value.number) || value.number > INT64_MAX))
        return request_wrong_type(field, QUOTE(value.text), problem);
    if (type == TYPE_STRINGS)
        split_list(&value);
    return request_store(request, field, value, problem);
}

bool request_read_query(struct request *request, char *query, size_t length, struct problem *problem) {
    for (struct slice rest = {query, length}; rest.length;) {
        struct slice parameter = slice_split(&rest, '&');
        if (parameter.length && !read_parameter(request, parameter, problem))
            return false;
    }
    return true;
}
