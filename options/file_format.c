#include "options/file_format.h"

#include <strings.h>

#include "options/field.h"

enum file_format file_format_of(const char *path) {
    const char *const *names = field_specs[FIELD_FILE_FORMAT].choices, *dot = strrchr(path, '.');
    for (int format = 0; dot && format <= FILE_HEX; format++)
        if (strcasecmp(dot + 1, names[format]) == 0)
            return (enum file_format)format;
    return dot && strcasecmp(dot, ".ndjson") == 0 ? FILE_JSONL : FILE_LINES;
}
