#include "config/patterns.h"

#include <strings.h>

#include "base/utf8.h"
#include "config/csv_dialect.h"
#include "config/encoding.h"

#define MAX_ITEM_BYTES MIB /* of JSON for one pattern, which bounds the tree that jansson builds */

/* ---- One pattern a line ---- */

static void look_for_mistakes(struct reading *reading, struct slice line, bool first) {
    if (!reading_text(reading, FIELD_COMMENT) && (line.data[0] == '#' || line.data[0] == '/') &&
        (slice_starts(line, "# ") || slice_starts(line, "##") || slice_is(line, "#") || slice_starts(line, "// ")))
        reading_warn(reading, WARN_COMMENT,
                     "%s looks like a comment but is a pattern; to skip such lines, set \"comment\": \"%s\"",
                     QUOTE(line), line.data[0] == '#' ? "#" : "//");
    if (reading->line <= 100 && memchr(line.data, '\t', line.length))
        reading_warn(reading, WARN_COLUMNS,
                     "this pattern has a tab in it; if the file has columns, set \"format\": \"tsv\"");
    if (first && line.length >= 7 && strncasecmp(line.data, "pattern", 7) == 0 &&
        (line.length == 7 || line.data[7] == ',' || line.data[7] == ';'))
        reading_warn(reading, WARN_HEADER,
                     "%s looks like a header but is a pattern; if it is one, set \"format\": \"csv\"", QUOTE(line));
}

/* Pairs of digits, which may have spaces or colons between them and 0x or \x before them. Decodes in place. */
static bool decode_hex(struct slice *line, struct error *error) {
    char *bytes = (char *)line->data;
    size_t length = 0;
    for (struct slice rest = *line; rest.length;) {
        if (rest.data[0] == ' ' || rest.data[0] == '\t' || rest.data[0] == ':') {
            rest = slice_from(rest, 1);
            continue;
        }
        if (slice_starts(rest, "0x") || slice_starts(rest, "0X") || slice_starts(rest, "\\x"))
            rest = slice_from(rest, 2);
        if (rest.length < 2 || hex_value(rest.data[0]) < 0 || hex_value(rest.data[1]) < 0)
            return FAIL(error, INVALID_SET, "expected pairs of hexadecimal digits, not %s", QUOTE(rest));
        bytes[length++] = (char)(hex_value(rest.data[0]) * 16 + hex_value(rest.data[1]));
        rest = slice_from(rest, 2);
    }
    line->length = length;
    return true;
}

/* Adds the JSON value at the start of `text`, and moves past it. With `prefix`, more may follow the value. */
static bool read_item(struct definition *definition, struct slice *text, bool prefix, const struct fields *defaults,
                      struct error *error) {
    json_error_t syntax = {0};
    json_t *item = parse_json((struct slice){text->data, MIN(text->length, MAX_ITEM_BYTES)}, prefix, &syntax, error);
    if ((size_t)syntax.position >= MAX_ITEM_BYTES && text->length > MAX_ITEM_BYTES) {
        json_decref(item);
        return FAIL(error, INVALID_SET, "one item is over 1 MiB of JSON; a pattern is limited to 64 KiB");
    }
    bool ok = item && definition_add_json(definition, item, defaults, error);
    if (ok || !item)
        *text = slice_from(*text, MIN((size_t)syntax.position, text->length));
    json_decref(item);
    return ok;
}

static bool add_line(struct reading *reading, struct slice line, struct slice trimmed) {
    const struct fields *keys = &reading->file->options;
    if (reading->format == FILE_JSONL)
        return read_item(reading->definition, &trimmed, false, keys, reading->error);
    if (reading->format == FILE_HEX)
        return decode_hex(&trimmed, reading->error) &&
               definition_add(reading->definition, trimmed, keys, reading->error);
    return definition_add(reading->definition, reading_flag(reading, FIELD_TRIM) ? trimmed : line, keys,
                          reading->error);
}

static bool read_lines(struct reading *reading, struct slice text) {
    bool first = true;
    for (reading->line = 1; text.length; reading->line++) {
        struct slice line = reading_skip_mark(reading, slice_split(&text, '\n'));
        struct slice trimmed = reading_trim(reading, line);
        if (!trimmed.length || reading_is_comment(reading, line))
            continue;
        if (reading->format == FILE_LINES)
            look_for_mistakes(reading, trimmed, first);
        first = false;
        if (!add_line(reading, line, trimmed))
            return false;
    }
    return true;
}

/* ---- A JSON list ---- */

static void skip_space(struct slice *text) {
    while (text->length && text->data[0] && strchr(" \t\r\n", text->data[0]))
        *text = slice_from(*text, 1);
}

static bool take(struct slice *text, char expected) {
    skip_space(text);
    if (!text->length || text->data[0] != expected)
        return false;
    *text = slice_from(*text, 1);
    skip_space(text);
    return true;
}

/* The inside of the string that `text` starts with, if it has no escapes; else no data. Most items are such, and
 * jansson takes longer over one than the library takes to compile it. */
static struct slice plain_string(struct slice text) {
    size_t end = 1, most = MIN(text.length, MAX_ITEM_BYTES);
    if (!text.length || text.data[0] != '"')
        return (struct slice){0};
    while (end < most && text.data[end] != '"' && text.data[end] != '\\' && (uint8_t)text.data[end] >= ' ')
        end++;
    bool is_plain = end < most && text.data[end] == '"' && utf8_is_valid(text.data + 1, end - 1);
    return is_plain ? (struct slice){text.data + 1, end - 1} : (struct slice){0};
}

static bool read_list_item(struct definition *definition, struct slice *text, const struct fields *defaults,
                           struct error *error) {
    struct slice pattern = plain_string(*text);
    if (!pattern.data)
        return read_item(definition, text, true, defaults, error);
    if (!definition_add(definition, pattern, defaults, error))
        return false;
    *text = slice_from(*text, pattern.length + 2);
    return true;
}

/* `*offset` is kept at the start of the item that is being read. */
static bool read_list(struct definition *definition, struct slice *text, const struct fields *defaults, size_t *items,
                      size_t *offset, struct error *error) {
    size_t length = text->length;
    if (!take(text, '['))
        return FAIL(error, INVALID_SET, "expected a JSON list; for one value a line, set \"format\": \"jsonl\"");
    for (*items = 0; !take(text, ']'); ++*items) {
        if (*items && !take(text, ','))
            return FAIL(error, BAD_JSON, "invalid JSON: expected , or ] after an item");
        *offset = length - text->length;
        if (!read_list_item(definition, text, defaults, error))
            return false;
    }
    return !text->length || FAIL(error, BAD_JSON, "invalid JSON: more follows the list");
}

bool patterns_read_list(struct definition *definition, struct slice json, const struct fields *defaults, size_t *items,
                        size_t *offset, struct error *error) {
    struct slice rest = json;
    *items = 0;
    bool ok = read_list(definition, &rest, defaults, items, offset, error);
    *offset = json.length - rest.length;
    return ok;
}

bool patterns_read_field(struct definition *definition, const struct fields *fields, struct error *error) {
    struct value list = fields_get(fields, FIELD_PATTERNS);
    size_t item = 0, offset;
    bool ok = list.number || patterns_read_list(definition, list.text, &no_fields, &item, &offset, error);
    while (ok && item < list.number) {
        ok = definition_add(definition, slice_split(&list.text, LIST_END), &no_fields, error);
        item += ok;
    }
    return ok || FAIL_AT(error, "patterns[%zu]", item);
}

bool patterns_read_allow(struct definition *definition, const struct fields *fields, struct error *error) {
    struct slice phrases = fields_get(fields, FIELD_ALLOW).text;
    for (size_t i = 0; phrases.length; i++)
        if (!definition_allow(definition, slice_split(&phrases, LIST_END), error))
            return FAIL_AT(error, "allow[%zu]", i);
    return true;
}

/* Lines are not counted on the way, so `reading->line` holds an offset until the end, and so do the doubts. */
static bool read_json(struct reading *reading, struct slice text) {
    struct doubt *kinds = reading->definition->doubts->kinds;
    size_t items;
    bool ok =
        patterns_read_list(reading->definition, text, &reading->file->options, &items, &reading->line, reading->error);
    reading->line = ok ? 1 : line_at(text, reading->line);
    for (size_t kind = 0; kind < DOUBT_KINDS; kind++)
        kinds[kind].place = line_at(text, kinds[kind].place);
    return ok;
}

/* Mistakes that any format can have, found in the whole text. */
static void look_over(struct reading *reading, struct slice text) {
    const char *fence = memmem(text.data, text.length, "\n```", 4);
    if (fence) {
        reading->line = line_at(text, (size_t)(fence + 1 - text.data));
        reading_warn(reading, WARN_FENCE, "this looks like the fence of a Markdown code block, but is read as data");
    }
    reading->line = 1;
}

/* The file gets a tally of doubts to itself, so that its warnings have its name and a line. */
static bool read_patterns(struct reading *reading, bool columns, struct slice text) {
    bool is_bytes = reading->binary || reading->format == FILE_HEX;
    struct doubts doubts = {.line = &reading->line, .ignored = is_bytes ? ACM_DOUBT_DECOMPOSED : 0};
    struct doubts *outer = reading->definition->doubts;
    look_over(reading, text);
    reading->definition->doubts = &doubts;
    bool ok = (columns ? read_csv : reading->format == FILE_JSON ? read_json : read_lines)(reading, text);
    reading->definition->doubts = outer;
    doubts_report_file(&doubts, reading->file->name, reading->file->warnings);
    return ok;
}

bool patterns_read(struct definition *definition, const struct pattern_file *file, struct buf *contents,
                   struct error *error) {
    static const char way_out[] =
        "save it as UTF-8, or set \"encoding\" to its iconv name (such as \"windows-1252\") or to \"binary\"";
    struct reading reading = reading_start(definition, file, error);
    bool columns = reading.format == FILE_CSV || reading.format == FILE_TSV;
    bool ok = !reading_text(&reading, FIELD_COLUMN) || columns ||
              FAIL(error, INVALID_SET, "\"column\" is only for the formats csv and tsv");
    ok = ok && decode_text(contents, reading_text(&reading, FIELD_ENCODING), way_out, &reading.line, error);
    ok = ok && read_patterns(&reading, columns, buf_slice(contents));
    if (!ok && error->code == BAD_JSON)
        error->code = INVALID_SET;
    return ok || FAIL_AT(error, "%s:%zu", file->name, reading.line);
}
