#include "daemon/sets/store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "daemon/sets/set_codec.h"

#define SUFFIX ".set"
/* Set names cannot start with a dot, so these two are free. */
#define NEW_FILE ".new"
#define OLD_FILE ".old"

static bool system_failure(const struct store *store, const char *action, struct error *error) {
    return FAIL(error, INTERNAL, "state_dir %s: cannot %s: %s", store->path, action, strerror(errno));
}

static bool sync_parent(const struct store *store) {
    int parent = openat(store->fd, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = parent >= 0 && fsync(parent) == 0;
    if (parent >= 0)
        close(parent);
    return ok;
}

bool store_open(struct store *store, const char *path, bool writable, struct error *error) {
    *store = (struct store){.path = strdup(path), .fd = -1};
    if (!store->path)
        return FAIL_NO_MEMORY(error);
    bool created = writable && mkdir(path, 0700) == 0;
    if (writable && !created && errno != EEXIST)
        return system_failure(store, "create it", error);
    store->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->fd < 0)
        return (!writable && errno == ENOENT) || system_failure(store, "open it", error);
    if (created && !sync_parent(store))
        return system_failure(store, "create it", error);
    if (!writable || flock(store->fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    return errno == EWOULDBLOCK
               ? FAIL(error, INTERNAL, "state_dir %s is in use by another matchd; each needs its own", path)
               : system_failure(store, "lock it", error);
}

void store_close(struct store *store) {
    if (store->path && store->fd >= 0)
        close(store->fd);
    free(store->path);
    store->path = NULL;
}

/* ---- Reading ---- */

static bool refuse_file(const char *path, struct error *error) {
    if (error->code == INTERNAL)
        return false;
    if (error->code == CONFLICT)
        return FAIL(error, INTERNAL, "%s needs a newer matchd: %s; it is left as it is, so upgrade or move it away",
                    path, error->message);
    return FAIL(error, INTERNAL, "%s is damaged: %s; it is left as it is, so restore it or move it away", path,
                error->message);
}

/* With no `definition`, only checks that the file is whole, and not from a newer release. */
static bool read_file(const struct store *store, const char *file, struct definition *definition, struct error *error) {
    struct buf path = {0}, contents = {0};
    buf_printf(&path, "%s/%s", store->path, file);
    bool ok =
        buf_string(&path) ? file_read(path.data, SIZE_MAX / 8, &contents, INTERNAL, error) : FAIL_NO_MEMORY(error);
    struct slice bytes = buf_slice(&contents), name = {file, strlen(file) - strlen(SUFFIX)};
    if (ok && !(definition ? set_codec_read(definition, name, bytes, error) : set_codec_check(bytes, error)))
        ok = refuse_file(path.data, error);
    buf_free(&path);
    buf_free(&contents);
    return ok;
}

static int is_set_file(const struct dirent *entry) {
    const char *dot = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && dot && strcmp(dot, SUFFIX) == 0;
}

bool store_load(const struct store *store, store_reader *take, void *context, struct error *error) {
    struct dirent **entries = NULL;
    int count = store->fd < 0 ? 0 : scandir(store->path, &entries, is_set_file, alphasort);
    bool ok = count >= 0 || system_failure(store, "list it", error);
    for (int i = 0; i < count; i++) {
        struct definition definition = {0};
        ok = ok && read_file(store, entries[i]->d_name, &definition, error);
        if (ok)
            ok = take(context, &definition, error);
        else
            definition_free(&definition);
        free(entries[i]);
    }
    free(entries);
    return ok;
}

/* ---- Writing ---- */

static bool write_new_file(const struct store *store, const struct definition *definition) {
    uint8_t digest[DIGEST_BYTES];
    int fd = openat(store->fd, NEW_FILE, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return false;
    bool ok = set_codec_write(definition, set_codec_format(definition), fd, digest) && fsync(fd) == 0;
    int errnum = errno;
    close(fd);
    errno = errnum;
    return ok;
}

static void remove_scratch_files(const struct store *store) {
    unlinkat(store->fd, NEW_FILE, 0);
    unlinkat(store->fd, OLD_FILE, 0);
}

/* The old file keeps a second name until the directory is synced, so that a change that is refused can be undone. */
static bool switch_file(const struct store *store, const char *file, bool existed, bool deleting) {
    bool saved = existed && linkat(store->fd, file, store->fd, OLD_FILE, 0) == 0;
    if (deleting ? existed && unlinkat(store->fd, file, 0) != 0 : renameat(store->fd, NEW_FILE, store->fd, file) != 0)
        return false;
    if (fsync(store->fd) == 0)
        return true;
    int errnum = errno;
    if (saved)
        renameat(store->fd, OLD_FILE, store->fd, file);
    else if (!existed)
        unlinkat(store->fd, file, 0);
    fsync(store->fd);
    errno = errnum;
    return false;
}

bool store_save(const struct store *store, const char *name, const struct definition *definition, struct error *error) {
    char file[MAX_SET_NAME + sizeof SUFFIX];
    snprintf(file, sizeof file, "%s" SUFFIX, name);
    bool existed = faccessat(store->fd, file, F_OK, 0) == 0;
    if (existed && !read_file(store, file, NULL, error))
        return false;
    remove_scratch_files(store);
    bool ok = ((!definition || write_new_file(store, definition)) && switch_file(store, file, existed, !definition)) ||
              system_failure(store, "save the change", error);
    remove_scratch_files(store);
    return ok;
}
