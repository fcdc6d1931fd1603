#include "tests/support/faults.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static struct faults own;
struct faults *faults = &own;

static bool fails(atomic_llong *countdown, int errnum) {
    long long left = *countdown;
    while (left > 0 && !atomic_compare_exchange_weak(countdown, &left, left - 1))
        continue;
    if (left == 1)
        errno = errnum;
    return left == 1;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the connectioner chooses these names */
#define WRAP(type, name, countdown, errnum, failure, parameters, arguments)           \
    type __real_##name parameters;                                                    \
    type __wrap_##name parameters;                                                    \
    type __wrap_##name parameters {                                                   \
        return fails(&faults->countdown, errnum) ? failure : __real_##name arguments; \
    }

WRAP(void *, malloc, allocations, ENOMEM, NULL, (size_t size), (size))
WRAP(void *, calloc, allocations, ENOMEM, NULL, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, allocations, ENOMEM, NULL, (void *old, size_t size), (old, size))
WRAP(void *, aligned_alloc, allocations, ENOMEM, NULL, (size_t alignment, size_t size), (alignment, size))
WRAP(char *, strdup, allocations, ENOMEM, NULL, (const char *text), (text))
WRAP(ssize_t, write, disk_calls, ENOSPC, -1, (int fd, const void *bytes, size_t size), (fd, bytes, size))
WRAP(int, fsync, disk_calls, EIO, -1, (int fd), (fd))
WRAP(int, renameat, disk_calls, EIO, -1, (int a, const char *from, int b, const char *to), (a, from, b, to))

__attribute__((constructor)) static void set_up(void) {
    const char *path = getenv("MATCHD_FAULTS");
    event_set_mem_functions(__wrap_malloc, __wrap_realloc, free);
    if (!path)
        return;
    int fd = open(path, O_RDWR);
    faults = mmap(NULL, sizeof *faults, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (faults == MAP_FAILED)
        abort();
    close(fd);
}
/* NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses) */
