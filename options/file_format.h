/* The formats of pattern files. */
#ifndef OPTIONS_FILE_FORMAT_H
#define OPTIONS_FILE_FORMAT_H

/* In the order of the choices of FILE_FORMAT in options/table.h. */
enum file_format { FILE_LINES, FILE_CSV, FILE_TSV, FILE_JSON, FILE_JSONL, FILE_HEX };

/* The format that the path's extension names, else FILE_LINES. */
enum file_format file_format_of(const char *path);

#endif
