#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/utf8.h"

/* Returns 0 or an errno. */
static int read_all(int fd, size_t limit, struct buf *contents) {
    struct stat status;
    if (fstat(fd, &status) != 0)
        return errno;
    size_t start = contents->length, room = MAX((size_t)status.st_size, 4 * KIB);
    for (bool large = (size_t)status.st_size > limit; !large; large = contents->length - start > limit, room = 1) {
        if (!buf_room(contents, room))
            return ENOMEM;
        ssize_t got = read(fd, contents->data + contents->length, contents->capacity - contents->length - 1);
        if (got == 0 || (got < 0 && errno != EINTR))
            return got ? errno : 0;
        contents->length += MAX(got, 0);
    }
    return EFBIG;
}

bool file_read(const char *path, size_t limit, struct buf *contents, enum error_code code, struct error *error) {
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    int errnum = fd < 0 ? errno : read_all(fd, limit, contents);
    if (fd >= 0)
        close(fd);
    if (errnum == EFBIG)
        return FAIL(error, code, "%s: larger than the limit of %zu bytes", path, limit);
    return !errnum || FAIL(error, errnum == ENOMEM ? INTERNAL : code, "%s: cannot read it: %s", path, strerror(errnum));
}

int file_read_errno(const char *path) {
    struct stat status;
    if (access(path, R_OK) != 0 || stat(path, &status) != 0)
        return errno;
    return S_ISDIR(status.st_mode) ? EISDIR : 0;
}

bool file_unreadable(const char *path, int errnum, const char *program, enum error_code code, struct error *error) {
    struct passwd entry, *user = NULL;
    char strings[1024];
    getpwuid_r(geteuid(), &entry, strings, sizeof strings, &user);
    return FAIL(error, code, "%s: cannot read it: %s; %s runs as %s (uid %u)", path, strerror(errnum), program,
                user ? user->pw_name : "a user with no name", geteuid());
}

bool file_write(int fd, struct slice bytes) {
    while (bytes.length) {
        ssize_t written = write(fd, bytes.data, bytes.length);
        if (written < 0 && errno != EINTR)
            return false;
        bytes = slice_from(bytes, MAX(written, 0));
    }
    return true;
}

bool file_read_token(const char *path, struct buf *contents, struct slice *token, struct error *error) {
    if (!file_read(path, 4 * KIB, contents, INVALID_CONFIG, error))
        return false;
    struct slice text = buf_slice(contents);
    if (slice_starts(text, UTF8_BOM))
        text = slice_from(text, 3);
    while (text.length && text.data[text.length - 1] && strchr(" \t\r\n", text.data[text.length - 1]))
        text.length--;
    *token = text = slice_trim(text);
    bool plain = text.length > 0;
    for (size_t i = 0; i < text.length; i++)
        plain &= text.data[i] > ' ' && text.data[i] < 0x7F;
    return plain || FAIL(error, INVALID_CONFIG, "%s: expected one token, of printable ASCII without spaces", path);
}
