/* The files that a scan is to read, in the order of its output. */
#ifndef CLIENT_FILES_H
#define CLIENT_FILES_H

#include "base/buf.h"

struct file_entry {
    char *path;  /* "-" for standard input */
    int errnum;  /* why a folder could not be listed; else 0 */
    bool walked; /* it was found in a folder */
};

struct file_list {
    struct file_entry *items;
    size_t count, capacity;
};

/* Each list has globs that end in NUL. */
struct file_filter {
    struct slice includes, excludes;
};

/* With a filter, a folder stands for the regular files under it, by name; and "" for those under the current one. False
 * if memory runs out. */
bool files_add(struct file_list *list, const char *path, const struct file_filter *filter);
/* Their total size; 0 if some have none, as a pipe has not. */
uint64_t files_size(const struct file_list *list);
void files_free(struct file_list *list);

static inline bool is_standard_input(const struct file_entry *file) {
    return !file->walked && strcmp(file->path, "-") == 0;
}

#endif
