#include "daemon/net/listener.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

static struct listener *find(const struct listeners *listeners, const struct address *address) {
    for (size_t i = 0; i < listeners->count; i++)
        if (address_equal(&listeners->all[i].address, address))
            return &listeners->all[i];
    return NULL;
}

static bool add(struct listeners *listeners, struct listener listener, struct error *error) {
    if (!ARRAY_RESERVE(listeners->all, listeners->capacity, listeners->count + 1) || !listeners->all)
        return FAIL_NO_MEMORY(error);
    listeners->all[listeners->count++] = listener;
    return true;
}

static bool inherit(struct listeners *listeners, int fd, struct error *error) {
    struct listener listener = {
        .address.length = sizeof listener.address.local, .index = NOT_IN_CONFIG, .fd = fd, .inherited = true};
    struct stat status;
    if (sd_is_socket(fd, AF_UNSPEC, SOCK_STREAM, 1) <= 0 ||
        getsockname(fd, &listener.address.any, &listener.address.length) != 0 || fcntl(fd, F_SETFL, O_NONBLOCK) != 0)
        return FAIL(error, INVALID_CONFIG,
                    "inherited descriptor %d is not a listening stream socket; use ListenStream= and Accept=no", fd);
    listener.trusted = listener.address.any.sa_family == AF_UNIX &&
                       stat(listener.address.local.sun_path, &status) == 0 && !(status.st_mode & S_IWOTH);
    return add(listeners, listener, error);
}

static bool add_unbound(struct listeners *listeners, const struct address *address, size_t index, struct error *error) {
    return add(
        listeners,
        (struct listener){.address = *address, .index = index, .fd = -1, .trusted = address->any.sa_family == AF_UNIX},
        error);
}

/* The socket through which matchctl and the unit's ExecReload find the daemon. */
static bool add_runtime_socket(struct listeners *listeners, struct error *error) {
    struct slice directories = slice_of(getenv("RUNTIME_DIRECTORY"));
    struct address address;
    struct buf path = {0};
    if (!directories.length)
        return true;
    struct slice directory = slice_split(&directories, ':');
    buf_printf(&path, "%.*s/" RUNTIME_SOCKET, (int)directory.length, directory.data);
    bool ok = buf_string(&path) ? address_of_path(path.data, &address, error) : FAIL_NO_MEMORY(error);
    buf_free(&path);
    return ok && (find(listeners, &address) || add_unbound(listeners, &address, NOT_IN_CONFIG, error));
}

bool listeners_plan(struct listeners *listeners, const struct config *config, struct error *error) {
    int inherited = sd_listen_fds(1);
    for (int i = 0; i < inherited; i++)
        if (!inherit(listeners, SD_LISTEN_FDS_START + i, error))
            return false;
    for (size_t i = 0; i < config->listener_count; i++) {
        /* An entry with the address of an inherited socket describes that socket, which is how it gets TLS. */
        struct listener *same = find(listeners, &config->listeners[i].address);
        if (same && same->inherited)
            same->index = i;
        else if (!add_unbound(listeners, &config->listeners[i].address, i, error))
            return false;
    }
    struct address address;
    if (!listeners->count &&
        !(address_parse(DEFAULT_ADDRESS, &address, error) && add_unbound(listeners, &address, NOT_IN_CONFIG, error)))
        return false;
    return add_runtime_socket(listeners, error);
}

/* A socket file that nobody listens on is left from a daemon that was killed. */
static void remove_stale_socket(const struct address *address) {
    struct stat status;
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return;
    if (lstat(address->local.sun_path, &status) == 0 && S_ISSOCK(status.st_mode) &&
        connect(probe, &address->any, address->length) != 0 && errno == ECONNREFUSED)
        unlink(address->local.sun_path);
    close(probe);
}

static bool bind_socket(int fd, struct address *address) {
    const int on = 1;
    if (address->any.sa_family == AF_UNIX) {
        remove_stale_socket(address);
        mode_t mask = umask(0117);
        int result = bind(fd, &address->any, address->length);
        umask(mask);
        return result == 0;
    }
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (address->any.sa_family == AF_INET6)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof on);
    return bind(fd, &address->any, address->length) == 0 && getsockname(fd, &address->any, &address->length) == 0;
}

bool listeners_bind(struct listeners *listeners, struct error *error) {
    for (struct listener *l = listeners->all; l < listeners->all + listeners->count; l++) {
        if (l->inherited)
            continue;
        int fd = socket(l->address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (fd >= 0 && bind_socket(fd, &l->address) && listen(fd, UINT16_MAX) == 0) {
            l->fd = fd;
            continue;
        }
        int errnum = errno;
        if (fd >= 0)
            close(fd);
        return FAIL(error, INTERNAL, "cannot listen on %s: %s%s", address_text(&l->address).text, strerror(errnum),
                    errnum != EADDRINUSE          ? ""
                    : listeners->all[0].inherited ? "; if matchd.socket has this port, change its ListenStream= instead"
                                                  : "; stop what is using it, or choose another address with --listen");
    }
    return true;
}

void listeners_close(struct listeners *listeners) {
    for (size_t i = 0; i < listeners->count; i++) {
        struct listener *l = &listeners->all[i];
        if (l->event)
            event_free(l->event);
        if (l->fd >= 0 && !l->inherited && l->address.any.sa_family == AF_UNIX)
            unlink(l->address.local.sun_path);
        if (l->fd >= 0)
            close(l->fd);
    }
    free(listeners->all);
    *listeners = (struct listeners){0};
}
