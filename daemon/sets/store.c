#include "daemon/sets/store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/file.h"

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
    free(store->known);
    *store = (struct store){0};
}

/* ---- Known files ----
 * A file is checked before it is replaced. If its bytes are still those that were last seen to be whole, a fast hash
 * shows that, at a fraction of the checksum's cost. Its size and times would not: a failing disk changes neither. */

static struct known_file *find_known(const struct store *store, const char *name) {
    for (size_t i = 0; i < store->known_count; i++)
        if (strcmp(store->known[i].name, name) == 0)
            return &store->known[i];
    return NULL;
}

static void forget(struct store *store, const char *name) {
    struct known_file *known = find_known(store, name);
    if (known)
        *known = store->known[--store->known_count];
}

/* If memory runs out, the file just gets the full check. */
static void remember(struct store *store, const char *name, uint64_t fingerprint) {
    if (!ARRAY_RESERVE(store->known, store->known_capacity, store->known_count + 1) || !store->known)
        return;
    struct known_file *known = &store->known[store->known_count++];
    snprintf(known->name, sizeof known->name, "%s", name);
    known->fingerprint = fingerprint;
}

static bool is_unchanged(const struct store *store, const char *name, const char *file) {
    const struct known_file *known = find_known(store, name);
    int fd = known ? openat(store->fd, file, O_RDONLY | O_CLOEXEC) : -1;
    if (fd < 0)
        return false;
    char piece[32 * KIB];
    ssize_t got;
    XXH3_state_t state;
    XXH3_64bits_reset(&state);
    while ((got = read(fd, piece, sizeof piece)) > 0)
        XXH3_64bits_update(&state, piece, (size_t)got);
    close(fd);
    return got == 0 && XXH3_64bits_digest(&state) == known->fingerprint;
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
static bool read_file(struct store *store, const char *file, struct definition *definition, struct error *error) {
    struct buf path = {0}, contents = {0};
    buf_printf(&path, "%s/%s", store->path, file);
    bool ok =
        buf_string(&path) ? file_read(path.data, SIZE_MAX / 8, &contents, INTERNAL, error) : FAIL_NO_MEMORY(error);
    struct slice bytes = buf_slice(&contents), name = {file, strlen(file) - strlen(SUFFIX)};
    if (ok && !(definition ? set_codec_read(definition, name, bytes, error) : set_codec_check(bytes, error)))
        ok = refuse_file(path.data, error);
    if (ok && definition)
        remember(store, definition->name, XXH3_64bits(bytes.data, bytes.length));
    buf_free(&path);
    buf_free(&contents);
    return ok;
}

static int is_set_file(const struct dirent *entry) {
    const char *dot = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && dot && strcmp(dot, SUFFIX) == 0;
}

bool store_load(struct store *store, store_reader *take, void *context, struct error *error) {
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

static void remove_scratch_files(const struct store *store) {
    unlinkat(store->fd, NEW_FILE, 0);
    unlinkat(store->fd, OLD_FILE, 0);
}

void store_unstage(struct store *store) {
    if (!store->staged.version.text[0])
        return;
    close(store->staged.fd);
    store->staged = (struct staged_file){0};
    remove_scratch_files(store);
}

bool store_stage(struct store *store, const struct definition *definition, struct version *version,
                 struct error *error) {
    uint64_t fingerprint;
    store_unstage(store);
    remove_scratch_files(store);
    int fd = openat(store->fd, NEW_FILE, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd >= 0 && set_codec_save(definition, fd, version, &fingerprint)) {
        sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE); /* only a head start: fsync reports any failure */
        store->staged = (struct staged_file){*version, fd, fingerprint};
        return true;
    }
    system_failure(store, "save the change", error);
    if (fd >= 0)
        close(fd);
    remove_scratch_files(store);
    return false;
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

bool store_save(struct store *store, const char *name, const struct definition *definition,
                const struct version *version, struct error *error) {
    char file[MAX_SET_NAME + sizeof SUFFIX];
    snprintf(file, sizeof file, "%s" SUFFIX, name);
    bool existed = faccessat(store->fd, file, F_OK, 0) == 0;
    if (existed && !is_unchanged(store, name, file) && !read_file(store, file, NULL, error))
        return false;
    struct version written;
    if (definition && strcmp(store->staged.version.text, version->text) != 0 &&
        !store_stage(store, definition, &written, error))
        return false;
    unlinkat(store->fd, OLD_FILE, 0);
    bool ok = ((!definition || fsync(store->staged.fd) == 0) && switch_file(store, file, existed, !definition)) ||
              system_failure(store, "save the change", error);
    if (ok)
        forget(store, name);
    if (ok && definition)
        remember(store, name, store->staged.fingerprint);
    remove_scratch_files(store);
    store_unstage(store);
    return ok;
}
