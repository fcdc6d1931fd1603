#include "config/pattern_file.h"

#include "base/utf8.h"

struct reading reading_start(struct definition *definition, const struct pattern_file *file, struct error *error) {
    const struct fields *options = &file->options;
    struct reading reading = {.definition = definition, .file = file, .error = error, .line = 1};
    reading.format = fields_have(options, FIELD_FILE_FORMAT)
                         ? (enum file_format)options->values[FIELD_FILE_FORMAT].number
                         : file_format_of(file->name);
    reading.binary = slice_is(fields_get(options, FIELD_ENCODING).text, "binary");
    return reading;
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
