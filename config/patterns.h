/* Pattern files. */
#ifndef CONFIG_PATTERNS_H
#define CONFIG_PATTERNS_H

#include "config/definition.h"

enum file_format { FILE_LINES, FILE_CSV, FILE_TSV, FILE_JSON, FILE_JSONL, FILE_HEX };
extern const char *const file_format_names[];

struct pattern_file {
    const char *name; /* for messages */
    enum file_format format;
    const char *encoding, *comment, *column, *label; /* each may be NULL */
    bool keep_spaces, no_header;
    struct buf *warnings; /* gets a line for each likely mistake */
};

enum file_format file_format_of(const char *path);

/* Adds the patterns in `contents`, which it alters. A failure gives the file's name and the line. */
bool patterns_read(struct definition *definition, const struct pattern_file *file, struct buf *contents,
                   struct error *error);

/* Adds the items of a JSON list one at a time, so that a long list takes little memory. On failure `*items` came
 * before the faulty one, which is at `*offset`. */
bool patterns_read_list(struct definition *definition, struct slice json, struct slice label, size_t *items,
                        size_t *offset, struct error *error);

/* ---- For the readers of each format ---- */

struct reading {
    struct definition *definition;
    const struct pattern_file *file;
    struct error *error;
    size_t line;     /* being read */
    unsigned warned; /* a bit for each that has been warned of */
};

enum file_warning { WARN_COMMENT, WARN_COLUMNS, WARN_HEADER, WARN_TITLES, WARN_LINE_BREAK, WARN_FENCE, WARN_ACCENT };

bool read_csv(struct reading *reading, struct slice text);
/* A byte-order mark starts a line where two files were joined. */
struct slice reading_skip_mark(const struct reading *reading, struct slice line);
struct slice reading_trim(const struct reading *reading, struct slice text);
bool reading_is_comment(const struct reading *reading, struct slice line);
/* Warns once a file of each kind of mistake. */
void reading_warn(struct reading *reading, enum file_warning warning, const char *format, ...) PRINTF_LIKE(3, 4);

#endif
