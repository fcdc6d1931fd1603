/* A pattern file and its options, and what the readers of all its formats share. */
#ifndef CONFIG_PATTERN_FILE_H
#define CONFIG_PATTERN_FILE_H

#include "config/definition.h"
#include "options/field.h"
#include "options/file_format.h"

struct pattern_file {
    const char *name;      /* for messages; its extension gives the format if the options do not */
    struct buf *warnings;  /* gets a line for each likely mistake */
    struct fields options; /* each text is a C string that is not empty */
};

/* A file being read. */
struct reading {
    struct definition *definition;
    const struct pattern_file *file;
    struct error *error;
    enum file_format format;
    bool binary;     /* its encoding is "binary" */
    size_t line;     /* being read */
    unsigned warned; /* a bit for each file_warning that has been given */
};

enum file_warning { WARN_COMMENT, WARN_COLUMNS, WARN_HEADER, WARN_TITLES, WARN_LINE_BREAK, WARN_FENCE, WARN_IGNORED };

struct reading reading_start(struct definition *definition, const struct pattern_file *file, struct error *error);

/* A file option that is a string; NULL if it is absent. */
static inline const char *reading_text(const struct reading *reading, enum field option) {
    return fields_get(&reading->file->options, option).text.data;
}

static inline bool reading_flag(const struct reading *reading, enum field option) {
    return fields_get(&reading->file->options, option).number;
}

/* Skips a byte-order mark at the start of a line, which is left there when two files are joined. */
struct slice reading_skip_mark(const struct reading *reading, struct slice line);
struct slice reading_trim(const struct reading *reading, struct slice text);
bool reading_is_comment(const struct reading *reading, struct slice line);
/* Adds a warning about the current line, unless the file already has one of this kind. */
void reading_warn(struct reading *reading, enum file_warning warning, const char *format, ...) PRINTF_LIKE(3, 4);

#endif
