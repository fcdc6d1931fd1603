/* The formats of pattern files. */
#ifndef OPTIONS_FILE_FORMAT_H
#define OPTIONS_FILE_FORMAT_H

/* In the order of the choices of FILE_FORMAT in options/table.h. */
enum file_format { FILE_LINES, FILE_CSV, FILE_TSV, FILE_JSON, FILE_JSONL, FILE_HEX, FILE_HOSTS, FILE_ADBLOCK };

/* In the order of the choices of REST. */
enum file_rest { REST_DATA, REST_LABEL, REST_REPLACEMENT, REST_NONE };

/* The format that the path's extension names, else FILE_LINES. No extension names those after FILE_HEX, since files
 * such as ads.hosts were read as lines before there were such formats. */
enum file_format file_format_of(const char *path);

#endif
