#include "config/pattern_file.h"

#include "base/utf8.h"
#include "config/refang.h"
#include "options/value_json.h"

enum { MAX_LISTED_BYTES = 300 };

struct reading reading_start(struct definition *definition, const struct pattern_file *file, struct error *error) {
    const struct fields *options = &file->options;
    struct reading reading = {.definition = definition, .file = file, .error = error, .line = 1};
    reading.format = fields_have(options, FIELD_FILE_FORMAT)
                         ? (enum file_format)options->values[FIELD_FILE_FORMAT].number
                         : file_format_of(file->name);
    reading.binary = slice_is(fields_get(options, FIELD_ENCODING).text, "binary");
    return reading;
}

void reading_free(struct reading *reading) {
    columns_free(&reading->columns);
    buf_free(&reading->first_keys);
    buf_free(&reading->refanged);
    buf_free(&reading->data);
}

struct slice reading_trim(const struct reading *reading, struct slice text) {
    return reading->binary ? slice_trim(text) : utf8_trim(text);
}

struct slice reading_skip_mark(const struct reading *reading, struct slice line) {
    return slice_starts(line, UTF8_BOM) && !reading->binary ? slice_from(line, 3) : line;
}

bool reading_is_comment(const struct reading *reading, struct slice line) {
    const char *comment = reading_text(reading, FIELD_COMMENT);
    return comment && (slice_starts(line, comment) || slice_starts(slice_trim(line), comment));
}

void reading_warn(struct reading *reading, enum file_warning warning, const char *format, ...) {
    struct buf *warnings = reading->file->warnings;
    va_list arguments;
    if (reading->warned >> warning & 1)
        return;
    reading->warned |= 1U << warning;
    add_printable(warnings, slice_of(reading->file->name));
    buf_printf(warnings, ":%zu: ", reading->line);
    va_start(arguments, format);
    buf_vprintf(warnings, format, arguments);
    va_end(arguments);
    buf_char(warnings, '\n');
}

void reading_look_for_comment(struct reading *reading, struct slice line) {
    if (line.length && (line.data[0] == '#' || line.data[0] == '/') && !reading_text(reading, FIELD_COMMENT) &&
        (slice_starts(line, "# ") || slice_starts(line, "##") || slice_is(line, "#") || slice_starts(line, "// ")))
        reading_warn(reading, WARN_COMMENT,
                     "%s looks like a comment but is not taken for one; to skip such lines, set \"comment\": \"%s\"",
                     QUOTE(line), line.data[0] == '#' ? "#" : "//");
}

void reading_skip(struct reading *reading, struct slice sample, const char *why) {
    if (!reading->skipped.count++)
        reading->skipped = (struct skipped){1, reading->line,
                                            sample.data ? quote_slice(sample) : (struct short_text){"this item"}, why};
}

bool reading_prepare(struct reading *reading, struct slice *pattern, bool exact) {
    if (reading_flag(reading, FIELD_REFANG)) {
        reading->refanged.length = 0;
        refang(&reading->refanged, *pattern);
        *pattern = buf_slice(&reading->refanged);
    }
    if (reading->checks_shapes && !exact)
        shapes_check_pattern(&reading->shapes, *pattern, reading->line);
    return !reading->refanged.failed || FAIL_NO_MEMORY(reading->error);
}

bool reading_add(struct reading *reading, struct slice pattern, const struct fields *keys) {
    return reading_prepare(reading, &pattern, fields_get(keys, FIELD_EXACT).number) &&
           definition_add(reading->definition, pattern, keys, reading->error);
}

json_t *reading_string(struct reading *reading, struct slice text) {
    json_t *string = json_stringn(text.data ? text.data : "", text.length);
    if (!string && utf8_is_valid(text.data, text.length))
        error_set(reading->error, INTERNAL, "out of memory");
    else if (!string)
        error_set(reading->error, INVALID_SET, "data must be UTF-8, and %s is not", QUOTE(text));
    return string;
}

bool reading_set_data(struct reading *reading, struct fields *keys, const json_t *data) {
    if (!data)
        return true;
    reading->data.length = 0;
    value_write_object(&reading->data, data);
    fields_set_text(keys, FIELD_DATA, buf_slice(&reading->data));
    return !reading->data.failed || FAIL_NO_MEMORY(reading->error);
}

void list_quoted(struct buf *list, struct slice name) {
    if (list->length < MAX_LISTED_BYTES)
        buf_printf(list, "%s%s", list->length ? ", " : "", QUOTE(name));
    else if (list->data[list->length - 1] != '.')
        buf_text(list, ", ...");
}
