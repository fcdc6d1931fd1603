/* glob() reports a folder that it cannot list, but takes any failed stat() to mean that there is no such file. So it is
 * given its own versions of the calls that it makes (GLOB_ALTDIRFUNC), which keep the first real failure. */
#include "config/expand.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Not passed as an argument, because glob() gives its callbacks no context. */
static _Thread_local struct {
    int errnum; /* an errno, or 0 */
    char path[PATH_MAX];
    char listing[PATH_MAX]; /* the folder that was opened last */
} failure;

/* Keeps errno, unless it only says that the path leads nowhere. */
static void note_failure(const char *path) {
    int errnum = errno;
    if (failure.errnum || errnum == ENOENT || errnum == ENOTDIR)
        return;
    failure.errnum = errnum;
    snprintf(failure.path, sizeof failure.path, "%s", path);
    errno = errnum;
}

static void *watched_opendir(const char *path) {
    snprintf(failure.listing, sizeof failure.listing, "%s", path);
    DIR *folder = opendir(path);
    if (!folder)
        note_failure(path);
    return folder;
}

static struct dirent *watched_readdir(void *folder) {
    errno = 0;
    struct dirent *entry = readdir(folder);
    if (!entry && errno)
        note_failure(failure.listing);
    return entry;
}

static void watched_closedir(void *folder) {
    closedir(folder);
}

/* A wildcard may meet a circular symlink, which like a dangling one hides nothing. */
static int watched_stat(const char *path, struct stat *status) {
    int result = stat(path, status);
    if (result != 0 && errno != ELOOP)
        note_failure(path);
    return result;
}

static int watched_lstat(const char *path, struct stat *status) {
    int result = lstat(path, status);
    if (result != 0 && errno != ELOOP)
        note_failure(path);
    return result;
}

/* Ends the path at the first folder on it that may not be entered. False, and no change, if there is none. */
static bool cut_at_closed_folder(char *path) {
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (access(path, X_OK) != 0)
            return true;
        *slash = '/';
    }
    return false;
}

static bool report_failure(const char *pattern, struct error *error) {
    if (failure.errnum == ENOMEM)
        return FAIL_NO_MEMORY(error);
    bool closed = failure.errnum == EACCES && cut_at_closed_folder(failure.path);
    return FAIL(error, INVALID_CONFIG, "%s: cannot %s it to look for %s: %s", failure.path, closed ? "enter" : "read",
                QUOTE(slice_of(pattern)), strerror(failure.errnum));
}

/* glob() sorts by bytes, since the daemon never sets a locale. */
bool expand_glob(const char *directory, const char *pattern, glob_t *found, struct error *error) {
    struct buf full = {0};
    for (const char *c = pattern[0] == '/' ? "" : directory; *c; c++)
        buf_printf(&full, "%s%c", strchr("*?[\\", *c) ? "\\" : "", *c);
    buf_text(&full, pattern);
    *found = (glob_t){.gl_opendir = watched_opendir,
                      .gl_readdir = watched_readdir,
                      .gl_closedir = watched_closedir,
                      .gl_stat = watched_stat,
                      .gl_lstat = watched_lstat};
    failure.errnum = 0;
    int status = buf_string(&full) ? glob(full.data, GLOB_MARK | GLOB_ALTDIRFUNC, NULL, found) : GLOB_NOSPACE;
    buf_free(&full);
    if (failure.errnum)
        return report_failure(pattern, error);
    return status != GLOB_NOSPACE || FAIL_NO_MEMORY(error);
}
