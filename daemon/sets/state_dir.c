#include "daemon/sets/state_dir.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/file.h"

#define SUFFIX ".set"
/* Set names cannot start with a dot, so these are free. */
#define NEW_FILE ".new"
#define OLD_FILE ".old"
#define OTHER_FILE ".other"

static bool system_failure(const struct state_dir *dir, const char *action, struct error *error) {
    return FAIL(error, INTERNAL, "state_dir %s: cannot %s: %s", dir->path, action, strerror(errno));
}

static bool sync_parent(const struct state_dir *dir) {
    int parent = openat(dir->fd, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = parent >= 0 && fsync(parent) == 0;
    if (parent >= 0)
        close(parent);
    return ok;
}

bool state_dir_open(struct state_dir *dir, const char *path, bool writable, struct error *error) {
    *dir = (struct state_dir){.path = strdup(path), .fd = -1};
    if (!dir->path)
        return FAIL_NO_MEMORY(error);
    bool created = writable && mkdir(path, 0700) == 0;
    if (writable && !created && errno != EEXIST)
        return system_failure(dir, "create it", error);
    dir->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (dir->fd < 0)
        return (!writable && errno == ENOENT) || system_failure(dir, "open it", error);
    if (created && !sync_parent(dir))
        return system_failure(dir, "create it", error);
    if (writable && flock(dir->fd, LOCK_EX | LOCK_NB) != 0)
        return errno == EWOULDBLOCK
                   ? FAIL(error, INTERNAL, "state_dir %s is in use by another matchd; each needs its own", path)
                   : system_failure(dir, "lock it", error);
    struct stat ledger = {0};
    dir->has_ledger = fstatat(dir->fd, LEDGER_FILE, &ledger, 0) == 0 || errno != ENOENT;
    dir->ledger_time = ledger.st_mtim;
    return true;
}

bool state_dir_ledger_changed(const struct state_dir *dir) {
    struct stat ledger;
    return fstatat(dir->fd, LEDGER_FILE, &ledger, 0) == 0 &&
           (ledger.st_mtim.tv_sec != dir->ledger_time.tv_sec || ledger.st_mtim.tv_nsec != dir->ledger_time.tv_nsec);
}

void state_dir_close(struct state_dir *dir) {
    if (dir->path && dir->fd >= 0)
        close(dir->fd);
    free(dir->path);
    free(dir->known);
    *dir = (struct state_dir){0};
}

/* ---- Known files ----
 * A file is checked before it is replaced. If its bytes are still those that were last seen to be whole, a fast hash
 * shows that, at a fraction of the checksum's cost. Its size and times would not: a failing disk changes neither. */

static struct known_file *find_known(const struct state_dir *dir, const char *name) {
    for (size_t i = 0; i < dir->known_count; i++)
        if (strcmp(dir->known[i].name, name) == 0)
            return &dir->known[i];
    return NULL;
}

static void forget(struct state_dir *dir, const char *name) {
    struct known_file *known = find_known(dir, name);
    if (known)
        *known = dir->known[--dir->known_count];
}

/* If memory runs out, the file just gets the full check. */
static void remember(struct state_dir *dir, const char *name, uint64_t fingerprint) {
    if (!ARRAY_RESERVE(dir->known, dir->known_capacity, dir->known_count + 1) || !dir->known)
        return;
    struct known_file *known = &dir->known[dir->known_count++];
    snprintf(known->name, sizeof known->name, "%s", name);
    known->fingerprint = fingerprint;
}

static bool is_unchanged(const struct state_dir *dir, const char *name, const char *file) {
    const struct known_file *known = find_known(dir, name);
    int fd = known ? openat(dir->fd, file, O_RDONLY | O_CLOEXEC) : -1;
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
static bool read_file(struct state_dir *dir, const char *file, struct definition *definition, struct error *error) {
    struct buf path = {0}, contents = {0};
    buf_printf(&path, "%s/%s", dir->path, file);
    bool ok =
        buf_string(&path) ? file_read(path.data, SIZE_MAX / 8, &contents, INTERNAL, error) : FAIL_NO_MEMORY(error);
    struct slice bytes = buf_slice(&contents), name = {file, strlen(file) - strlen(SUFFIX)};
    if (ok && !(definition ? set_codec_read(definition, name, bytes, error) : set_codec_check(bytes, error)))
        ok = refuse_file(path.data, error);
    if (ok && definition)
        remember(dir, definition->name, XXH3_64bits(bytes.data, bytes.length));
    buf_free(&path);
    buf_free(&contents);
    return ok;
}

static int is_set_file(const struct dirent *entry) {
    const char *dot = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && dot && strcmp(dot, SUFFIX) == 0;
}

bool state_dir_load(struct state_dir *dir, state_dir_reader *take, void *context, struct error *error) {
    struct dirent **entries = NULL;
    int count = dir->fd < 0 ? 0 : scandir(dir->path, &entries, is_set_file, alphasort);
    bool ok = count >= 0 || system_failure(dir, "list it", error);
    for (int i = 0; i < count; i++) {
        struct definition definition = {0};
        ok = ok && read_file(dir, entries[i]->d_name, &definition, error);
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

static void remove_scratch_files(const struct state_dir *dir) {
    unlinkat(dir->fd, NEW_FILE, 0);
    unlinkat(dir->fd, OLD_FILE, 0);
}

void state_dir_unstage(struct state_dir *dir) {
    if (!dir->staged.version.text[0])
        return;
    if (dir->staged.mapped.data)
        munmap((void *)dir->staged.mapped.data, dir->staged.mapped.length);
    close(dir->staged.fd);
    dir->staged = (struct staged_file){0};
    remove_scratch_files(dir);
}

bool state_dir_stage(struct state_dir *dir, const struct definition *definition, struct version *version,
                     struct error *error) {
    uint64_t fingerprint;
    state_dir_unstage(dir);
    remove_scratch_files(dir);
    int fd = openat(dir->fd, NEW_FILE, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd >= 0 && set_codec_save(definition, fd, version, &fingerprint)) {
        sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE); /* only a head start: fsync reports any failure */
        dir->staged = (struct staged_file){.version = *version, .fd = fd, .fingerprint = fingerprint};
        return true;
    }
    system_failure(dir, "save the change", error);
    if (fd >= 0)
        close(fd);
    remove_scratch_files(dir);
    return false;
}

static bool ensure_staged(struct state_dir *dir, const struct definition *definition, const struct version *version,
                          struct error *error) {
    struct version written;
    return same_version(&dir->staged.version, version) || state_dir_stage(dir, definition, &written, error);
}

bool state_dir_staged_bytes(struct state_dir *dir, const struct definition *definition, const struct version *version,
                            struct slice *bytes, struct error *error) {
    if (!ensure_staged(dir, definition, version, error))
        return false;
    if (!dir->staged.mapped.data) {
        off_t length = lseek(dir->staged.fd, 0, SEEK_END);
        void *data = mmap(NULL, (size_t)length, PROT_READ, MAP_PRIVATE, dir->staged.fd, 0);
        if (data == MAP_FAILED)
            return system_failure(dir, "read the change back", error);
        dir->staged.mapped = (struct slice){data, (size_t)length};
    }
    *bytes = dir->staged.mapped;
    return true;
}

/* The old file keeps a second name until the directory is synced, so that a change that is refused can be undone. */
static bool switch_file(const struct state_dir *dir, const char *file, bool existed, bool deleting) {
    bool saved = existed && linkat(dir->fd, file, dir->fd, OLD_FILE, 0) == 0;
    if (deleting ? existed && unlinkat(dir->fd, file, 0) != 0 : renameat(dir->fd, NEW_FILE, dir->fd, file) != 0)
        return false;
    if (fsync(dir->fd) == 0)
        return true;
    int errnum = errno;
    if (saved)
        renameat(dir->fd, OLD_FILE, dir->fd, file);
    else if (!existed)
        unlinkat(dir->fd, file, 0);
    fsync(dir->fd);
    errno = errnum;
    return false;
}

bool state_dir_save(struct state_dir *dir, const char *name, const struct set_version *set, struct error *error) {
    char file[MAX_SET_NAME + sizeof SUFFIX];
    snprintf(file, sizeof file, "%s" SUFFIX, name);
    bool existed = faccessat(dir->fd, file, F_OK, 0) == 0;
    if (existed && !is_unchanged(dir, name, file) && !read_file(dir, file, NULL, error))
        return false;
    if (set && !ensure_staged(dir, &set->definition, &set->version, error))
        return false;
    unlinkat(dir->fd, OLD_FILE, 0);
    bool ok = ((!set || fsync(dir->staged.fd) == 0) && switch_file(dir, file, existed, !set)) ||
              system_failure(dir, "save the change", error);
    if (ok)
        forget(dir, name);
    if (ok && set)
        remember(dir, name, dir->staged.fingerprint);
    remove_scratch_files(dir);
    state_dir_unstage(dir);
    return ok;
}

bool state_dir_keep(const struct state_dir *dir, const char *name, const struct version *version) {
    char file[MAX_SET_NAME + sizeof SUFFIX], kept[sizeof file + sizeof version->text];
    snprintf(file, sizeof file, "%s" SUFFIX, name);
    snprintf(kept, sizeof kept, "%s.%s", file, version->text);
    return linkat(dir->fd, file, dir->fd, kept, 0) == 0 || errno == EEXIST;
}

bool state_dir_write(struct state_dir *dir, const char *file, struct slice bytes, struct error *error) {
    unlinkat(dir->fd, OTHER_FILE, 0);
    int fd = openat(dir->fd, OTHER_FILE, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    bool ok = (fd >= 0 && file_write(fd, bytes) && fsync(fd) == 0 &&
               renameat(dir->fd, OTHER_FILE, dir->fd, file) == 0 && fsync(dir->fd) == 0) ||
              system_failure(dir, "save the change", error);
    if (fd >= 0)
        close(fd);
    return ok;
}
