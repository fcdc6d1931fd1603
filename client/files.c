#include "client/files.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Takes over the path. */
static bool append(struct file_list *list, struct file_entry file) {
    if (!file.path || !ARRAY_RESERVE(list->items, list->capacity, list->count + 1) || !list->items) {
        free(file.path);
        return false;
    }
    list->items[list->count++] = file;
    return true;
}

static const char *without_dot(const char *path) {
    return path + (strncmp(path, "./", 2) == 0 ? 2 : 0);
}

/* A glob with a slash is for the whole path, and any other for its last part. */
static bool matches_any(struct slice globs, const char *path, const char *name) {
    while (globs.length) {
        const char *glob = slice_split(&globs, '\0').data;
        if (fnmatch(without_dot(glob), strchr(glob, '/') ? without_dot(path) : name, 0) == 0)
            return true;
    }
    return false;
}

static int by_name(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

static int is_child(const struct dirent *entry) {
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

/* One that cannot be examined counts as a file, so that opening it reports why. */
static unsigned type_of(const struct dirent *entry, const char *path) {
    struct stat status;
    if (entry->d_type != DT_UNKNOWN)
        return entry->d_type;
    return lstat(path, &status) == 0 ? IFTODT(status.st_mode) : DT_REG;
}

/* Symbolic links, devices, pipes and sockets are passed over. The longest path limits the depth. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static bool walk(struct file_list *list, const char *folder, const struct file_filter *filter) {
    struct dirent **entries;
    int count = scandir(*folder ? folder : ".", &entries, is_child, by_name), errnum = errno;
    if (count < 0)
        return append(list, (struct file_entry){strdup(*folder ? folder : "."), errnum, true});
    const char *slash = !*folder || folder[strlen(folder) - 1] == '/' ? "" : "/";
    bool ok = true;
    for (int i = 0; i < count; free(entries[i++])) {
        const char *name = entries[i]->d_name;
        char *path;
        if (!(ok = ok && asprintf(&path, "%s%s%s", folder, slash, name) >= 0))
            continue;
        unsigned type = matches_any(filter->excludes, path, name) ? DT_UNKNOWN : type_of(entries[i], path);
        if (type == DT_REG && (!filter->includes.length || matches_any(filter->includes, path, name))) {
            ok = append(list, (struct file_entry){path, 0, true});
            continue;
        }
        ok = type != DT_DIR || walk(list, path, filter);
        free(path);
    }
    free(entries);
    return ok;
}

bool files_add(struct file_list *list, const char *path, const struct file_filter *filter) {
    struct stat status;
    if (filter && strcmp(path, "-") != 0 && (!*path || (stat(path, &status) == 0 && S_ISDIR(status.st_mode))))
        return walk(list, path, filter);
    return append(list, (struct file_entry){.path = strdup(path)});
}

uint64_t files_size(const struct file_list *list) {
    uint64_t total = 0;
    for (const struct file_entry *file = list->items; file < list->items + list->count; file++) {
        struct stat status;
        if ((is_standard_input(file) ? fstat(STDIN_FILENO, &status) : stat(file->path, &status)) != 0 ||
            S_ISDIR(status.st_mode))
            continue;
        if (!S_ISREG(status.st_mode))
            return 0;
        total += (uint64_t)status.st_size;
    }
    return total;
}

void files_free(struct file_list *list) {
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i].path);
    free(list->items);
}
