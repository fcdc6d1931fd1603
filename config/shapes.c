#include "config/shapes.h"

#include <ctype.h>
#include <strings.h>

#include "base/ascii.h"
#include "config/host_names.h"
#include "config/refang.h"

#define WHOLE "but the whole line is the pattern"
#define SPLIT_AT(separator) "to keep what comes before it, set \"separator\": \"" separator "\""
#define NO_ADVICE_IF_EXACT "; if it is meant literally, set \"exact\": true"

static const struct {
    const char *fault, *way_out;
} wording[SHAPES] = {
    [SHAPE_JSON] = {"looks like JSON, but is read as a pattern a line",
                    "set \"format\": \"json\", or \"jsonl\" for a value on each line"},
    [SHAPE_HTML] = {"looks like a web page, but is read as a pattern a line", "download the raw list"},
    [SHAPE_HOSTS] = {"looks like a line of a hosts file, " WHOLE, "to take the names, set \"format\": \"hosts\""},
    [SHAPE_ADBLOCK] = {"looks like a line of an Adblock list, " WHOLE,
                       "to take the names, set \"format\": \"adblock\""},
    [SHAPE_DNSMASQ] = {"looks like a line of a dnsmasq list, " WHOLE,
                       "to take each line's first name, set \"format\": \"csv\", \"separator\": \"/\" and "
                       "\"columns\": {\"pattern\": 2}"},
    [SHAPE_UNBOUND] = {"looks like a line of an Unbound list, " WHOLE,
                       "to take the names, pass the file through grep -oP '^\\s*local-(zone|data):\\W*\\K[\\w.-]*\\w'"},
    [SHAPE_QUOTED] =
        {"looks like an item of a quoted list, but its quotes and any comma are part of the pattern",
         "to drop them, pass the file through sed -E 's/^\\s*([\"\\x27])(.*)\\1,?\\s*$/\\2/'" NO_ADVICE_IF_EXACT},
    [SHAPE_TAB] = {"has a tab in it, " WHOLE, "if the file has columns, set \"format\": \"tsv\" and \"columns\": "
                                              "{\"pattern\": 1}, or the number of another column"},
    [SHAPE_REMARK] = {"seems to have a remark after #, " WHOLE, SPLIT_AT("#")},
    [SHAPE_ARROW] = {"seems to have a label after =>, " WHOLE, "set \"separator\": \"=>\" and \"rest\": \"label\""},
    [SHAPE_SEMICOLON] = {"seems to have a description after a semicolon, " WHOLE, SPLIT_AT(";")},
    [SHAPE_COMMA] = {"seems to have cells with commas between them, " WHOLE,
                     "set \"format\": \"csv\" and \"columns\": {\"pattern\": 1}, or another column's number or header"},
    [SHAPE_BAR] = {"seems to have a description after |, " WHOLE, SPLIT_AT("|")},
    [SHAPE_SPACE] = {"seems to have a description after a space, " WHOLE, SPLIT_AT(" ")},
    [SHAPE_LEFTOVER] = {"seems to have more after its address, hash or name, but all of it is the pattern",
                        "check \"format\", \"separator\" and \"columns\"" NO_ADVICE_IF_EXACT},
    [SHAPE_UNSPLIT] = {"does not have the separator, and nor does any other line",
                       "check \"separator\"; for tabs, set \"format\": \"tsv\""},
    [SHAPE_SERIAL] = {"looks like a date or the row's number, but is the pattern",
                      "pick the patterns' column by its header or number, as in \"columns\": {\"pattern\": 2}"},
    [SHAPE_DEFANGED] = {"looks defanged, so it will not match the real thing", "set \"refang\": true"},
    [SHAPE_RANGE] = {"looks like a CIDR range, but matches only that very text",
                     "list the addresses, or their common start, such as \"192.0.2.\"" NO_ADVICE_IF_EXACT},
    [SHAPE_REGEX] = {"looks like a regular expression, but matches only that very text",
                     "list the texts that it stands for" NO_ADVICE_IF_EXACT},
    [SHAPE_WILDCARD] = {"looks like a wildcard, but its * matches only an asterisk",
                        "leave the * out, and let \"edges\" say where a match may start and end" NO_ADVICE_IF_EXACT},
};

static bool is_block_list(enum shape shape) {
    return shape == SHAPE_HOSTS || shape == SHAPE_ADBLOCK || shape == SHAPE_DNSMASQ || shape == SHAPE_UNBOUND;
}

/* ---- Ruling most text out quickly ---- */

/* Every shape has one of these bytes. */
#define TELLTALES " \t#>;,|[({:/*\\^\""

enum { SPLITS = 1, BRACKET = 2, SLASH = 4, OPERATOR = 8, QUOTE_MARK = 16 };

static unsigned telltales_in(struct slice text) {
    static const uint8_t kinds[256] = {
        [' '] = SPLITS,   ['\t'] = SPLITS,   ['#'] = SPLITS,   ['>'] = SPLITS,    [';'] = SPLITS, [','] = SPLITS,
        ['|'] = SPLITS,   ['['] = BRACKET,   ['('] = BRACKET,  ['{'] = BRACKET,   [':'] = SLASH,  ['/'] = SLASH,
        ['*'] = OPERATOR, ['\\'] = OPERATOR, ['^'] = OPERATOR, ['"'] = QUOTE_MARK};
    unsigned found = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < text.length; i++)
        found |= kinds[(uint8_t)text.data[i]];
    return found;
}

bool shapes_are_possible(struct slice text) {
    return strcspn(text.data, TELLTALES) < text.length;
}

/* ---- Patterns ---- */

/* 0 outside the text, as at an index that has wrapped below zero. */
static int byte_at(struct slice text, size_t at) {
    return at < text.length ? (uint8_t)text.data[at] : 0;
}

/* SIZE_MAX if it is not there. */
static size_t find(struct slice text, const char *part) {
    const char *at = memmem(text.data, text.length, part, strlen(part));
    return at ? (size_t)(at - text.data) : SIZE_MAX;
}

static bool has(struct slice text, const char *part) {
    return find(text, part) != SIZE_MAX;
}

static bool is_range(struct slice text) {
    uint64_t bits;
    struct slice address = slice_split(&text, '/');
    return text.data && slice_to_number(text, &bits) && bits <= 128 && is_ip_address(address);
}

/* Paths have backslashes too, so few escapes count: `a\.b`, `\d+`, and `\b` at both ends. */
static bool has_regex_escape(struct slice text) {
    for (size_t at = 0; at < text.length; at++) {
        int next = byte_at(text, at + 1), after = byte_at(text, at + 2);
        if (text.data[at] == '\\' && ((next == '.' && isalnum(byte_at(text, at - 1)) && isalnum(after)) ||
                                      (is_one_of(next, "dwsDWS") && is_one_of(after, "+*{?"))))
            return true;
    }
    return text.length > 4 && slice_starts(text, "\\b") && slice_is(slice_from(text, text.length - 2), "\\b");
}

static bool is_regex(struct slice text) {
    static const char *const parts[] = {"(?:", "(?i)", "[a-z", "[A-Z", "[0-9", "[^", "]+", "]*", "]{", ")?", "(^|"};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (has(text, parts[i]))
            return true;
    size_t bar = find(text, "|"), any = find(text, ".*");
    return has_regex_escape(text) || (any != SIZE_MAX && isalnum(byte_at(text, any + 2))) ||
           (byte_at(text, 0) == '^' && (isalnum(byte_at(text, 1)) || byte_at(text, text.length - 1) == '$')) ||
           (bar != SIZE_MAX && find(text, "(") < bar && has(slice_from(text, bar), ")") &&
            isalnum(byte_at(text, bar - 1)) && isalnum(byte_at(text, bar + 1)));
}

static bool is_letter(int byte) {
    return isalnum(byte) || byte >= 0x80;
}

/* Not an asterisk that hides a letter or two, as in `d*rn` and `d***`. */
static bool is_wildcard(struct slice text) {
    size_t at = find(text, "*");
    if (at == SIZE_MAX)
        return false;
    int before = byte_at(text, at - 1), after = byte_at(text, at + 1);
    if (!before || !after)
        return is_letter(before | after) || (is_one_of(before | after, "./-_@:") && text.length > 2);
    return is_one_of(before, "./-") || is_one_of(after, "./-") ||
           (is_letter(before) && is_letter(after) && at >= 3 && text.length - at > 3);
}

static void note(struct shapes *shapes, enum shape shape, bool is_clear, struct slice text, size_t number) {
    struct sighting *seen = &shapes->seen[shape];
    if (!seen->count++ || (is_clear && !seen->is_clear))
        *seen = (struct sighting){seen->count, is_clear, number, quote_slice(text)};
}

static void check_pattern(struct shapes *shapes, struct slice pattern, unsigned telltales, size_t number) {
    bool may_be_defanged = (telltales & BRACKET) || ((telltales & SLASH) && (byte_at(pattern, 1) | 0x20) == 'x');
    if (may_be_defanged && looks_defanged(pattern))
        note(shapes, SHAPE_DEFANGED, true, pattern, number);
    else if ((telltales & SLASH) && is_range(pattern))
        note(shapes, SHAPE_RANGE, true, pattern, number);
    else if ((telltales & (BRACKET | OPERATOR)) && is_regex(pattern))
        note(shapes, SHAPE_REGEX, true, pattern, number);
    else if ((telltales & OPERATOR) && is_wildcard(pattern))
        note(shapes, SHAPE_WILDCARD, true, pattern, number);
}

/* ---- Lines ---- */

static bool is_hash(struct slice word) {
    size_t digits = 0;
    while (isxdigit(byte_at(word, digits)))
        digits++;
    return digits == word.length && digits >= 32;
}

static bool is_dotted_name(struct slice word) {
    return word.length > 3 && host_name_length(word) == word.length && isalpha(byte_at(word, word.length - 1)) &&
           isalpha(byte_at(word, word.length - 2)) && find(word, ".") - 1 < word.length;
}

static struct slice first_word(struct slice line) {
    size_t length = 0;
    while (length < line.length && !is_one_of(byte_at(line, length), " \t#;,|"))
        length++;
    return (struct slice){line.data, length};
}

/* The shape of a line that starts with an address, a hash or a host name, and goes on; else SHAPES. */
static enum shape shape_after_indicator(struct slice line) {
    struct slice word = first_word(line), rest = slice_trim(slice_from(line, word.length));
    bool is_address = (isdigit(byte_at(word, 0)) || has(word, ":")) && is_ip_address(word);
    bool is_number = is_address || is_hash(word) || is_range(word);
    if (slice_is(word, "0") && is_dotted_name(first_word(rest)))
        return SHAPE_HOSTS;
    if (!rest.length || !(is_number || is_dotted_name(word)))
        return SHAPES;
    if (is_address && (is_dotted_name(first_word(rest)) || slice_is(first_word(rest), "localhost")))
        return SHAPE_HOSTS;
    switch (rest.data[0]) {
    case '#':
        return SHAPE_REMARK;
    case ';':
        return SHAPE_SEMICOLON;
    case ',':
        return is_number || byte_at(rest, 1) != ' ' ? SHAPE_COMMA : SHAPES;
    case '|':
        return SHAPE_BAR;
    default:
        return is_number && !has(line, "\t") ? SHAPE_SPACE : SHAPES;
    }
}

/* The shape of a line that gives a name to a DNS resolver; else SHAPES. */
static enum shape resolver_shape(struct slice line) {
    if (!is_one_of(byte_at(line, 0), "als"))
        return SHAPES;
    if (slice_starts(line, "address=/") || slice_starts(line, "server=/") || slice_starts(line, "local=/"))
        return SHAPE_DNSMASQ;
    return slice_starts(line, "local-zone:") || slice_starts(line, "local-data:") ? SHAPE_UNBOUND : SHAPES;
}

/* One string in single or double quotes, with or without a comma after it. */
static bool is_quoted(struct slice line) {
    int quote = byte_at(line, 0);
    size_t end = line.length - 1 - (byte_at(line, line.length - 1) == ',');
    return (quote == '"' || quote == '\'') && end > 1 && byte_at(line, end) == quote &&
           !memchr(line.data + 1, quote, end - 1);
}

static bool is_inside(struct slice line, const char *part) {
    size_t at = find(line, part);
    return at != SIZE_MAX && at > 0 && at + strlen(part) < line.length;
}

/* SHAPES if it has none. */
static enum shape clear_shape(struct slice line) {
    if (adblock_name(line).data || slice_starts(line, "@@||"))
        return SHAPE_ADBLOCK;
    enum shape shape = shape_after_indicator(line);
    return shape != SHAPES          ? shape
           : has(line, "\t")        ? SHAPE_TAB
           : is_inside(line, " # ") ? SHAPE_REMARK
           : is_inside(line, "=>")  ? SHAPE_ARROW
                                    : SHAPES;
}

/* Prose has these marks too, though with a space after a comma. */
static enum shape possible_shape(struct slice line) {
    struct slice rest = line, word = slice_split(&rest, ' ');
    if (is_inside(line, " #"))
        return SHAPE_REMARK;
    if (rest.length && (has(word, "://") || is_dotted_name(word)))
        return SHAPE_SPACE;
    return is_inside(line, ";") && !has(line, "(")                             ? SHAPE_SEMICOLON
           : is_inside(line, ",") && byte_at(line, find(line, ",") + 1) != ' ' ? SHAPE_COMMA
           : is_inside(line, "|") && !has(line, "(")                           ? SHAPE_BAR
                                                                               : SHAPES;
}

/* What a file's first line says of it. */
static enum shape opening_shape(struct slice line) {
    struct slice inside = slice_trim(slice_from(line, 1));
    if (is_one_of(byte_at(line, 0), "[{") && (!inside.length || is_one_of(byte_at(inside, 0), "\"{")) &&
        !slice_starts(line, "{{"))
        return SHAPE_JSON;
    if (slice_starts(line, "[Adblock"))
        return SHAPE_ADBLOCK;
    bool is_page = (line.length >= 14 && strncasecmp(line.data, "<!doctype html", 14) == 0) ||
                   (line.length > 5 && strncasecmp(line.data, "<html", 5) == 0 && has(line, ">"));
    return is_page ? SHAPE_HTML : SHAPES;
}

void shapes_check_line(struct shapes *shapes, struct slice line, size_t number) {
    unsigned telltales = telltales_in(line);
    enum shape shape = shapes->lines++ ? SHAPES : opening_shape(line);
    if (!telltales && shape == SHAPES)
        return;
    if (shape == SHAPES && (telltales & SLASH))
        shape = resolver_shape(line);
    if (shape == SHAPES && is_quoted(line)) {
        note(shapes, SHAPE_QUOTED, line.data[line.length - 1] == ',', line, number);
        check_pattern(shapes, line, telltales, number);
        return;
    }
    if (shape == SHAPES && (telltales & SPLITS))
        shape = clear_shape(line);
    if (shape != SHAPES) {
        note(shapes, shape, true, line, number);
        return;
    }
    shape = telltales & SPLITS ? possible_shape(line) : SHAPES;
    if (shape != SHAPES)
        note(shapes, shape, false, line, number);
    check_pattern(shapes, line, telltales, number);
}

/* A pattern that was cut from its line or row may have been cut in the wrong place. */
void shapes_check_pattern(struct shapes *shapes, struct slice pattern, size_t number) {
    unsigned telltales = telltales_in(pattern);
    enum shape shape = telltales & SLASH ? resolver_shape(pattern) : SHAPES;
    if (shape == SHAPES && (telltales & SPLITS))
        shape = adblock_name(pattern).data ? SHAPE_ADBLOCK : shape_after_indicator(pattern);
    shapes->lines++;
    if (shape != SHAPES)
        note(shapes, is_block_list(shape) ? shape : SHAPE_LEFTOVER, true, pattern, number);
    else if (telltales)
        check_pattern(shapes, pattern, telltales, number);
}

void shapes_note_unsplit(struct shapes *shapes, struct slice line, size_t number) {
    note(shapes, SHAPE_UNSPLIT, false, line, number);
}

void shapes_check_first_cell(struct shapes *shapes, struct slice cell, size_t number) {
    uint64_t value;
    bool is_date = cell.length >= 10 && slice_to_number((struct slice){cell.data, 4}, &value) && cell.data[4] == '-' &&
                   isdigit(byte_at(cell, 5)) && cell.data[7] == '-' && isdigit(byte_at(cell, 9));
    shapes->rows++;
    if (is_date || (slice_to_number(cell, &value) && value <= number))
        note(shapes, SHAPE_SERIAL, false, cell, number);
}

/* ---- The warnings ---- */

/* In a file of another format, the other shapes are only that format's syntax. */
static enum shape file_shape(const struct shapes *shapes) {
    for (enum shape shape = SHAPE_JSON; shape <= SHAPE_HTML; shape++)
        if (shapes->seen[shape].count)
            return shape;
    for (enum shape shape = 0; shape < SHAPES; shape++)
        if (is_block_list(shape) && shapes->seen[shape].count * 2 > shapes->lines)
            return shape;
    return SHAPES;
}

/* Whether a weak sign is common enough to count. Lines are counted only in a text that could have some shape. */
static bool is_usual(const struct shapes *shapes, enum shape shape) {
    size_t count = shapes->seen[shape].count;
    return count > 1 && (shape == SHAPE_UNSPLIT ? shapes->lines && count >= shapes->lines
                                                : count * 2 > (shape == SHAPE_SERIAL ? shapes->rows : shapes->lines));
}

void shapes_report(const struct shapes *shapes, const char *file, struct buf *warnings) {
    enum shape only = file_shape(shapes);
    for (enum shape shape = 0; shape < SHAPES; shape++) {
        const struct sighting *seen = &shapes->seen[shape];
        if (!(seen->is_clear || is_usual(shapes, shape)) || (only != SHAPES && shape != only))
            continue;
        add_printable(warnings, slice_of(file));
        buf_printf(warnings, ":%zu: %s %s", seen->line, seen->sample.text, wording[shape].fault);
        if (seen->count > 1)
            buf_printf(warnings, " (%zu such in all)", seen->count);
        bool is_stray = is_block_list(shape) && shape != only;
        buf_printf(warnings, "; %s%s\n",
                   is_stray ? "if the rest are not, move such lines to a file of their own, and there, " : "",
                   wording[shape].way_out);
    }
}
