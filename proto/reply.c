#include "proto/reply.h"

#include <assert.h>

#include "base/base64.h"
#include "base/utf8.h"
#include "proto/decode.h"

enum {
    NUMBER_ROOM = 28, /* twenty digits, and the overhang of an eight-byte store */
    ESCAPE_STEP = 4096,
};

static char *put_escaped(char *to, const char *from, const char *end) {
    static const char letters[] = {['"'] = '"', ['\\'] = '\\', ['\n'] = 'n', ['\r'] = 'r', ['\t'] = 't'};
    while (from < end) {
        if (end - from >= 8 && !needs_escape(load64(from))) {
            memcpy(to, from, 8);
            from += 8, to += 8;
            continue;
        }
        while (from < end && (uint8_t)*from >= ' ' && *from != '"' && *from != '\\')
            *to++ = *from++;
        if (from == end)
            break;
        uint8_t byte = (uint8_t)*from++;
        *to++ = '\\';
        if (letters[byte]) {
            *to++ = letters[byte];
            continue;
        }
        to = mempcpy(to, byte < 16 ? "u000" : "u001", 4);
        *to++ = "0123456789abcdef"[byte & 15];
    }
    return to;
}

void write_escaped(struct buf *out, struct slice text) {
    while (text.length) {
        size_t length = MIN(text.length, ESCAPE_STEP);
        char *to = buf_room(out, 6 * length);
        if (!to)
            return;
        out->length = (size_t)(put_escaped(to, text.data, text.data + length) - out->data);
        text = slice_from(text, length);
    }
}

void write_string(struct buf *out, struct slice text) {
    buf_char(out, '"');
    write_escaped(out, text);
    buf_char(out, '"');
}

/* The eight digits of a number below 10^8, a byte each, the first lowest: it is halved three times, in all lanes at
 * once, by multiplying with reciprocals. */
ALWAYS_INLINE uint64_t eight_digits(uint32_t number) {
    uint64_t fours = number / 10000 | (uint64_t)(number % 10000) << 32;
    uint64_t hundreds = (fours * 5243) >> 19 & 0x0000007F0000007F;
    uint64_t twos = hundreds | (fours - hundreds * 100) << 16;
    uint64_t tens = (twos * 103) >> 10 & 0x000F000F000F000F;
    return tens | (twos - tens * 10) << 8;
}

ALWAYS_INLINE char *put_small(char *to, uint32_t number) {
    uint64_t digits = eight_digits(number);
    unsigned zeros = (unsigned)__builtin_ctzll(digits | (uint64_t)1 << 56) / 8;
    store64(to, (digits + 0x3030303030303030) >> 8 * zeros);
    return to + 8 - zeros;
}

static char *put_large(char *to, uint64_t number) {
    const uint64_t eight = 100000000;
    if (number < eight * eight) {
        to = put_small(to, (uint32_t)(number / eight));
    } else {
        to = put_small(to, (uint32_t)(number / eight / eight));
        store64(to, eight_digits((uint32_t)(number / eight % eight)) + 0x3030303030303030);
        to += 8;
    }
    store64(to, eight_digits((uint32_t)(number % eight)) + 0x3030303030303030);
    return to + 8;
}

ALWAYS_INLINE char *put_number(char *to, uint64_t number) {
    return number < 100000000 ? put_small(to, (uint32_t)number) : put_large(to, number);
}

void write_number(struct buf *out, uint64_t number) {
    char *to = buf_room(out, NUMBER_ROOM);
    if (to && number < 10) { /* as most counts are */
        *to = (char)('0' + number);
        out->length++;
    } else if (to) {
        out->length = (size_t)(put_number(to, number) - out->data);
    }
}

static void write_strings(struct buf *out, struct slice items) {
    buf_char(out, '[');
    while (items.length) {
        write_string(out, slice_split(&items, LIST_END));
        buf_text(out, items.length ? "," : "");
    }
    buf_char(out, ']');
}

static void write_names(struct buf *out, const char *const *choices, uint64_t names) {
    buf_char(out, '[');
    while (names) {
        write_string(out, slice_of(choices[__builtin_ctzll(names)]));
        names &= names - 1;
        buf_text(out, names ? "," : "");
    }
    buf_char(out, ']');
}

static void write_pair(struct buf *out, const char *const *choices, uint64_t pair) {
    if (pair_first(pair) == pair_second(pair))
        write_string(out, slice_of(choices[pair_first(pair)]));
    else
        buf_printf(out, "[\"%s\",\"%s\"]", choices[pair_first(pair)], choices[pair_second(pair)]);
}

void member_value(struct buf *out, enum field field, struct value value) {
    const struct field_spec *spec = &field_specs[field];
    write_key(out, spec->name);
    if (spec->type == TYPE_FLAG) {
        buf_text(out, value.number ? "true" : "false");
    } else if (spec->type == TYPE_NUMBER) {
        write_number(out, value.number);
    } else if (spec->type == TYPE_STRINGS) {
        write_strings(out, value.text);
    } else if (spec->type == TYPE_NAMES) {
        write_names(out, spec->choices, value.number);
    } else if (spec->type == TYPE_PAIR) {
        write_pair(out, spec->choices, value.number);
    } else if (spec->type == TYPE_OBJECT || spec->type == TYPE_JSON) {
        buf_add(out, value.text.data, value.text.length);
    } else {
        assert(spec->type == TYPE_CHOICE || spec->type == TYPE_STRING);
        write_string(out, spec->type == TYPE_CHOICE ? slice_of(spec->choices[value.number]) : value.text);
    }
}

void reply_open(struct buf *out, bool ok, const struct request *request) {
    buf_text(out, ok ? "{\"ok\":true" : "{\"ok\":false");
    if (!request || !request_has(request, FIELD_ID))
        return;
    const struct value *id = &request->fields.values[FIELD_ID];
    write_key(out, "id");
    if (id->number)
        buf_add(out, id->text.data, id->text.length);
    else
        write_string(out, id->text);
}

void reply_error(struct buf *out, const struct request *request, const struct error *error) {
    reply_open(out, false, request);
    buf_text(out, ",\"error\":{\"code\":");
    write_string(out, slice_of(error_kinds[error->code].name));
    member_string(out, "message", slice_of(error->message));
    buf_char(out, '}');
    reply_close(out);
}

#define PUT(to, literal) mempcpy(to, literal, sizeof(literal) - 1)

/* Offsets that follow each other mostly differ in their last three digits, so the digits before those are kept. */
struct offsets {
    uint64_t thousands; /* a multiple of 1,000 */
    char digits[8];
    size_t length;
};

#define ONES(p) p "0", p "1", p "2", p "3", p "4", p "5", p "6", p "7", p "8", p "9"
#define TENS(p)                                                                                             \
    ONES(p "0"), ONES(p "1"), ONES(p "2"), ONES(p "3"), ONES(p "4"), ONES(p "5"), ONES(p "6"), ONES(p "7"), \
        ONES(p "8"), ONES(p "9")
static const char three_digits[1000][4] = {TENS("0"), TENS("1"), TENS("2"), TENS("3"), TENS("4"),
                                           TENS("5"), TENS("6"), TENS("7"), TENS("8"), TENS("9")};

ALWAYS_INLINE char *put_offset(char *to, uint64_t offset, struct offsets *last) {
    if (UNLIKELY(offset - last->thousands >= 1000)) {
        if (offset < 1000 || offset >= 100000000000)
            return put_number(to, offset);
        last->thousands = offset - offset % 1000;
        last->length = (size_t)(put_small(last->digits, (uint32_t)(offset / 1000)) - last->digits);
    }
    memcpy(to, last->digits, 8);
    memcpy(to + last->length, three_digits[offset - last->thousands], 4);
    return to + last->length + 3;
}

static void write_compact(struct buf *out, const acm_match *matches, size_t count, bool first) {
    struct offsets last = {.thousands = 1000, .digits = "1", .length = 1};
    char *to = buf_room(out, count * 3 * NUMBER_ROOM);
    if (!to)
        return;
    for (size_t i = 0; i < count; i++, first = false) {
        acm_match match = matches[i];
        *to = ',';
        to += !first;
        *to++ = '[';
        to = put_number(to, match.index);
        *to++ = ',';
        to = put_offset(to, match.start, &last);
        *to++ = ',';
        to = put_offset(to, match.end, &last);
        *to++ = ']';
    }
    out->length = (size_t)(to - out->data);
}

/* Whether `text` is 4 to 16 bytes of ASCII that need no escape, as most patterns are. If so, it is now at `to`. Four
 * overlapping words cover it, so that nothing branches on its length. */
ALWAYS_INLINE bool put_short_ascii(char *to, struct slice text) {
    if (text.length < 4 || text.length > 16)
        return false;
    size_t last = text.length - 4, offsets[] = {0, MIN(last, 4), MIN(last, 8), last};
    uint64_t words[COUNT_OF(offsets)];
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        words[i] = load32(text.data + offsets[i]);
        store32(to + offsets[i], (uint32_t)words[i]);
    }
    uint64_t low = words[0] | words[1] << 32, high = words[2] | words[3] << 32;
    return !((low | high) & 0x8080808080808080) && !needs_escape(low) && !needs_escape(high);
}

/* Opens an object and its first member, and leaves that one's string open. */
ALWAYS_INLINE void open_pattern(struct buf *out, struct slice pattern) {
    char *to = buf_room(out, 32);
    if (!to)
        return;
    to = PUT(to, "{\"pattern\":\"");
    if (put_short_ascii(to, pattern)) {
        out->length = (size_t)(to + pattern.length - out->data);
    } else if (utf8_is_valid(pattern.data, pattern.length)) {
        out->length = (size_t)(to - out->data);
        write_escaped(out, pattern);
    } else {
        buf_text(out, "{\"pattern_base64\":\"");
        base64_encode(out, pattern);
    }
}

/* With the span of `match`, if there is one. */
static void open_record(struct buf *out, const acm_list *list, uint32_t index, const acm_match *match) {
    struct slice pattern, label = slice_of(acm_list_label(list, index));
    pattern.data = acm_list_pattern(list, index, &pattern.length);
    open_pattern(out, pattern);
    char *to = buf_room(out, 6 * label.length + 3 * (size_t)NUMBER_ROOM + 64);
    if (!to)
        return;
    to = put_number(PUT(to, "\",\"index\":"), index);
    if (match) {
        to = put_number(PUT(to, ",\"start\":"), match->start);
        to = put_number(PUT(to, ",\"end\":"), match->end);
    }
    if (label.data)
        to = PUT(put_escaped(PUT(to, ",\"label\":\""), label.data, label.data + label.length), "\"");
    out->length = (size_t)(to - out->data);
}

void write_pattern(struct buf *out, const acm_list *list, uint32_t index) {
    open_record(out, list, index, NULL);
}

ALWAYS_INLINE void member_data(struct buf *out, const acm_list *list, uint32_t index) {
    struct slice data;
    data.data = acm_list_data(list, index, &data.length);
    if (data.data)
        member_value(out, FIELD_DATA, (struct value){data, 0});
}

void write_matches(struct buf *out, const acm_list *list, enum match_format format, const acm_match *matches,
                   const uint8_t *forms, size_t count, bool first) {
    if (format == FORMAT_COMPACT) {
        write_compact(out, matches, count, first);
        return;
    }
    for (size_t i = 0; i < count; i++, first = false) {
        if (format == FORMAT_FULL && !first)
            buf_char(out, ',');
        open_record(out, list, matches[i].index, &matches[i]);
        if (forms && forms[i] != ACM_FORM_PLAIN)
            member_string(out, "form", slice_of(field_specs[FIELD_FORMS].choices[forms[i] - ACM_FORM_URL]));
        member_data(out, list, matches[i].index);
        buf_char(out, '}');
        if (format == FORMAT_LINES)
            buf_char(out, '\n');
    }
}

void write_counts(struct buf *out, const acm_list *list, const acm_count *counts, size_t count, bool first) {
    for (size_t i = 0; i < count; i++, first = false) {
        if (!first)
            buf_char(out, ',');
        write_pattern(out, list, counts[i].index);
        member_data(out, list, counts[i].index);
        member_number(out, "count", counts[i].count);
        buf_char(out, '}');
    }
}
