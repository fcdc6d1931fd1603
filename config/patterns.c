#include "config/patterns.h"

#include <strings.h>

#include "base/utf8.h"
#include "config/block_lists.h"
#include "config/csv_dialect.h"
#include "config/encoding.h"
#include "config/json_items.h"
#include "config/json_pointer.h"
#include "config/packing.h"

#define MAX_ITEM_BYTES MIB /* of JSON for one pattern, which bounds the tree that jansson builds */

/* ---- One pattern a line ---- */

static void look_for_mistakes(struct reading *reading, struct slice line, bool first) {
    reading_look_for_comment(reading, line);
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

/* Where JSON items go: to a file's reader, or else, for a request, straight to the definition. */
struct target {
    struct definition *definition;
    struct reading *reading;
};

/* Adds the JSON value at the start of `text`, and moves past it. With `prefix`, more may follow the value. */
static bool read_item(struct target to, struct slice *text, bool prefix, struct error *error) {
    json_error_t syntax = {0};
    json_t *item = parse_json((struct slice){text->data, MIN(text->length, MAX_ITEM_BYTES)}, prefix, &syntax, error);
    if ((size_t)syntax.position >= MAX_ITEM_BYTES && text->length > MAX_ITEM_BYTES) {
        json_decref(item);
        return FAIL(error, INVALID_SET, "one item is over 1 MiB of JSON; a pattern is limited to 64 KiB");
    }
    bool ok = item && (to.reading ? read_json_item(to.reading, item)
                                  : definition_add_json(to.definition, item, &no_fields, error));
    if (ok || !item)
        *text = slice_from(*text, MIN((size_t)syntax.position, text->length));
    json_decref(item);
    return ok;
}

/* Adds a pattern with what followed its separator. */
static bool add_with_rest(struct reading *reading, struct slice pattern, struct slice rest) {
    enum file_rest use = (enum file_rest)fields_get(&reading->file->options, FIELD_REST).number;
    struct fields keys;
    fields_select(&keys, &reading->file->options, FIELDS_WITH(PATTERN_KEY));
    if (use != REST_REPLACEMENT || reading_flag(reading, FIELD_TRIM))
        rest = reading_trim(reading, rest);
    if (rest.length && use == REST_DATA) {
        json_t *data = reading_string(reading, rest);
        bool ok = data && reading_set_data(reading, &keys, data);
        json_decref(data);
        if (!ok)
            return false;
    } else if (rest.length && use != REST_NONE) {
        fields_set_text(&keys, use == REST_LABEL ? FIELD_LABEL : FIELD_REPLACEMENT, rest);
    }
    return reading_add(reading, pattern, &keys);
}

/* A line with nothing before its separator is a comment. Spaces that indent it are not a separator. */
static bool add_separated(struct reading *reading, struct slice line, struct slice separator, bool first) {
    bool trims = reading_flag(reading, FIELD_TRIM);
    while (trims && slice_starts(line, " ") && separator.data[0] == ' ')
        line = slice_from(line, 1);
    const char *at = memmem(line.data, line.length, separator.data, separator.length);
    struct slice pattern = {line.data, at ? (size_t)(at - line.data) : line.length};
    struct slice trimmed = reading_trim(reading, pattern);
    if (!trimmed.length)
        return true;
    look_for_mistakes(reading, reading_trim(reading, line), first);
    if (!at)
        shapes_note_unsplit(&reading->shapes, trimmed, reading->line);
    return add_with_rest(reading, trims ? trimmed : pattern,
                         slice_from(line, at ? pattern.length + separator.length : line.length));
}

static bool add_plain(struct reading *reading, struct slice line, struct slice trimmed, bool first) {
    struct slice pattern = reading_flag(reading, FIELD_TRIM) ? trimmed : line;
    look_for_mistakes(reading, trimmed, first);
    /* Whether the shape is that of a line or of a pattern, one check finds it. */
    if (!reading_prepare(reading, &pattern, true))
        return false;
    if (reading->checks_shapes && trimmed.data[0] != '#' && !reading_flag(reading, FIELD_EXACT))
        shapes_check_line(&reading->shapes, pattern, reading->line);
    return definition_add(reading->definition, pattern, &reading->file->options, reading->error);
}

static bool add_line(struct reading *reading, struct slice line, struct slice trimmed, bool first) {
    const struct fields *options = &reading->file->options;
    switch (reading->format) {
    case FILE_JSONL:
        return read_item((struct target){.reading = reading}, &trimmed, false, reading->error);
    case FILE_HEX:
        return decode_hex(&trimmed, reading->error) &&
               definition_add(reading->definition, trimmed, options, reading->error);
    case FILE_HOSTS:
        return read_hosts_line(reading, trimmed);
    case FILE_ADBLOCK:
        return read_adblock_line(reading, trimmed);
    default:
        return fields_have(options, FIELD_SEPARATOR)
                   ? add_separated(reading, line, options->values[FIELD_SEPARATOR].text, first)
                   : add_plain(reading, line, trimmed, first);
    }
}

static bool read_lines(struct reading *reading, struct slice text) {
    bool first = true;
    for (reading->line = 1; text.length; reading->line++) {
        struct slice line = reading_skip_mark(reading, slice_split(&text, '\n'));
        struct slice trimmed = reading_trim(reading, line);
        if (!trimmed.length || reading_is_comment(reading, line))
            continue;
        if (!add_line(reading, line, trimmed, first))
            return false;
        first = false;
    }
    return true;
}

/* ---- A JSON list ---- */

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

static bool read_list_item(struct target to, struct slice *text, struct error *error) {
    struct slice pattern = plain_string(*text);
    if (!pattern.data)
        return read_item(to, text, true, error);
    if (!(to.reading ? reading_add(to.reading, pattern, &to.reading->file->options)
                     : definition_add(to.definition, pattern, &no_fields, error)))
        return false;
    *text = slice_from(*text, pattern.length + 2);
    return true;
}

/* Adds the items one at a time, so that a long list takes little memory. `*offset` is kept at the start of the item
 * that is being read. On failure `*items` came before the faulty one, and `*text` starts at the fault. */
static bool read_list(struct target to, struct slice *text, size_t *items, size_t *offset, struct error *error) {
    size_t length = *offset + text->length;
    if (!take_json_mark(text, '['))
        return FAIL(error, INVALID_SET, "expected a JSON list; for one value a line, set \"format\": \"jsonl\"");
    for (*items = 0; !take_json_mark(text, ']'); ++*items) {
        if (*items && !take_json_mark(text, ','))
            return FAIL(error, BAD_JSON, "invalid JSON: expected , or ] after an item");
        *offset = length - text->length;
        if (!read_list_item(to, text, error))
            return false;
    }
    return !text->length || FAIL(error, BAD_JSON, "invalid JSON: more follows the list");
}

bool patterns_read_field(struct definition *definition, const struct fields *fields, struct error *error) {
    struct value list = fields_get(fields, FIELD_PATTERNS);
    size_t item = 0, offset = 0;
    bool ok = list.number || read_list((struct target){.definition = definition}, &list.text, &item, &offset, error);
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

/* Lines are not counted on the way, so `reading->line` holds an offset until the end, and so does all that copies it.
 */
static bool read_json(struct reading *reading, struct slice text) {
    struct doubt *kinds = reading->definition->doubts->kinds;
    const char *pointer = reading_text(reading, FIELD_POINTER);
    struct slice list = text;
    size_t items;
    skip_json_space(&list);
    bool ok = !(pointer || slice_starts(list, "{")) || find_json_list(&list, pointer, reading->error);
    reading->line = (size_t)(list.data - text.data);
    ok = ok && read_list((struct target){.reading = reading}, &list, &items, &reading->line, reading->error);
    reading->line = ok ? 1 : line_at(text, (size_t)(list.data - text.data));
    reading->skipped.line = line_at(text, reading->skipped.line);
    for (size_t shape = 0; shape < SHAPES; shape++)
        reading->shapes.seen[shape].line = line_at(text, reading->shapes.seen[shape].line);
    for (size_t kind = 0; kind < DOUBT_KINDS; kind++)
        kinds[kind].place = line_at(text, kinds[kind].place);
    return ok;
}

/* ---- The whole file ---- */

/* Mistakes that any format can have, found in the whole text. */
static void look_over(struct reading *reading, struct slice text) {
    const char *fence = memmem(text.data, text.length, "\n```", 4);
    if (fence) {
        reading->line = line_at(text, (size_t)(fence + 1 - text.data));
        reading_warn(reading, WARN_FENCE, "this looks like the fence of a Markdown code block, but is read as data");
    }
    reading->line = 1;
}

static void report(struct reading *reading) {
    const struct skipped *skipped = &reading->skipped;
    shapes_report(&reading->shapes, reading->file->name, reading->file->warnings);
    reading->line = skipped->line;
    if (skipped->count)
        reading_warn(reading, WARN_SKIPPED, "%s %s, so it is skipped (%zu such in all)", skipped->sample.text,
                     skipped->why, skipped->count);
}

/* The file gets a tally of doubts to itself, so that its warnings have its name and a line. */
static bool read_patterns(struct reading *reading, struct slice text) {
    bool is_bytes = reading->binary || reading->format == FILE_HEX;
    bool is_csv = reading->format == FILE_CSV || reading->format == FILE_TSV;
    struct doubts doubts = {.line = &reading->line, .ignored = is_bytes ? ACM_DOUBT_DECOMPOSED : 0};
    struct doubts *outer = reading->definition->doubts;
    look_over(reading, text);
    /* Of the shapes, the name in a hosts file can only have a wildcard's. */
    reading->checks_shapes = !is_bytes && (reading->format == FILE_HOSTS ? memchr(text.data, '*', text.length) != NULL
                                                                         : shapes_are_possible(text));
    reading->definition->doubts = &doubts;
    bool ok = (is_csv                         ? read_csv
               : reading->format == FILE_JSON ? read_json
                                              : read_lines)(reading, text) &&
              check_json_columns(reading);
    reading->definition->doubts = outer;
    doubts_report_file(&doubts, reading->file->name, reading->file->warnings);
    if (ok)
        report(reading);
    return ok;
}

/* An option that the format would ignore is refused, since the file would not be read as its user expects. */
static bool check_options(const struct reading *reading) {
    enum {
        LINES = 1 << FILE_LINES,
        CSV = 1 << FILE_CSV | 1 << FILE_TSV,
        JSON = 1 << FILE_JSON,
        JSONL = 1 << FILE_JSONL
    };
    static const struct {
        enum field option;
        unsigned formats;
        const char *names;
    } limits[] = {{FIELD_COLUMN, CSV, "formats csv and tsv"},
                  {FIELD_COLUMNS, CSV | JSON | JSONL, "formats csv, tsv, json and jsonl"},
                  {FIELD_SEPARATOR, LINES | CSV, "formats lines, csv and tsv"},
                  {FIELD_REST, LINES, "format lines"},
                  {FIELD_POINTER, JSON, "format json"}};
    const struct fields *options = &reading->file->options;
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        if (fields_have(options, limits[i].option) && !(limits[i].formats >> reading->format & 1))
            return FAIL(reading->error, INVALID_SET,
                        "\"%s\" is only for the %s, and this file is read as %s; set \"format\"",
                        field_specs[limits[i].option].name, limits[i].names,
                        field_specs[FIELD_FILE_FORMAT].choices[reading->format]);
    if (reading->format == FILE_HEX && reading_flag(reading, FIELD_REFANG))
        return FAIL(reading->error, INVALID_SET, "\"refang\" is not for the format hex");
    return !fields_have(options, FIELD_REST) || fields_have(options, FIELD_SEPARATOR) ||
           FAIL(reading->error, INVALID_SET, "\"rest\" is what follows a separator; set \"separator\" too");
}

static bool read_contents(struct reading *reading, struct buf *contents) {
    static const char way_out[] =
        "save it as UTF-8, or set \"encoding\" to its iconv name (such as \"windows-1252\") or to \"binary\"";
    struct error *error = reading->error;
    const char *packing = packing_advice(buf_slice(contents));
    /* With some encodings any bytes are text, so such a file may load. */
    if (packing)
        reading_warn(reading, WARN_PACKED, "%s", packing);
    if (decode_text(contents, reading_text(reading, FIELD_ENCODING), way_out, &reading->line, error) &&
        (buf_string(contents) || FAIL_NO_MEMORY(error)) && read_patterns(reading, buf_slice(contents)))
        return true;
    if (!packing || error->code == INTERNAL)
        return false;
    reading->line = 1;
    return FAIL(error, INVALID_SET, "%s", packing);
}

bool patterns_read(struct definition *definition, const struct pattern_file *file, struct buf *contents,
                   struct error *error) {
    struct reading reading = reading_start(definition, file, error);
    bool ok = check_options(&reading) && columns_parse(&reading.columns, &file->options, error) &&
              read_contents(&reading, contents);
    reading_free(&reading);
    if (!ok && error->code == BAD_JSON)
        error->code = INVALID_SET;
    return ok || FAIL_AT(error, "%s:%zu", file->name, reading.line);
}
