/* A pattern file and its options, and what the readers of all its formats share. */
#ifndef CONFIG_PATTERN_FILE_H
#define CONFIG_PATTERN_FILE_H

#include "config/columns.h"
#include "config/definition.h"
#include "config/shapes.h"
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

    struct columns columns;
    bool has_records;      /* some JSON item was read by `columns` */
    struct buf first_keys; /* of the first JSON object, for a message */

    bool checks_shapes;
    struct shapes shapes;
    struct skipped {
        size_t count;
        /* The rest describes the first. */
        size_t line;
        struct short_text sample;
        const char *why;
    } skipped;

    struct buf refanged, data; /* of the pattern that is being added */
};

enum file_warning {
    WARN_COMMENT,
    WARN_COLUMNS,
    WARN_HEADER,
    WARN_TITLES,
    WARN_LINE_BREAK,
    WARN_FENCE,
    WARN_IGNORED,
    WARN_PACKED,
    WARN_SKIPPED
};

struct reading reading_start(struct definition *definition, const struct pattern_file *file, struct error *error);
void reading_free(struct reading *reading);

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
/* Warns if the line starts as a comment does, and the file has no `comment`. */
void reading_look_for_comment(struct reading *reading, struct slice line);
/* Counts a line, row or item that gives no pattern, for one warning at the end. `why` follows the sample there. */
void reading_skip(struct reading *reading, struct slice sample, const char *why);

/* Refangs a pattern if the file asks for that, and checks its shape unless it is exact. */
bool reading_prepare(struct reading *reading, struct slice *pattern, bool exact);
/* Prepares a pattern and adds it. */
bool reading_add(struct reading *reading, struct slice pattern, const struct fields *keys);
/* Text from the file as a JSON string; NULL on failure. */
json_t *reading_string(struct reading *reading, struct slice text);
/* Gives `keys` this data, unless it is NULL. Its text lasts until the next call. */
bool reading_set_data(struct reading *reading, struct fields *keys, const json_t *data);

/* Adds a name to a list for a message, which ends in "..." once it is long. */
void list_quoted(struct buf *list, struct slice name);

#endif
