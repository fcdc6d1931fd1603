#include "client/load.h"

#include <ctype.h>
#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/clock.h"

#define SEND_BYTES (256 * KIB) /* a longer call would keep whatever shares its CPU waiting */
enum { TAIL = 24, MAX_PARTS = 64, GRACE_SECONDS = 10 };

struct run {
    const struct load *load;
    struct load_result *result;
    struct error *error;
    struct event_base *base;
    uint64_t deadline;
    size_t next_request, active;
    float *latencies;
    size_t latency_count, latency_capacity;
    char input[TAIL + 256 * KIB];
};

struct peer {
    struct run *run;
    int fd;
    struct event *on_read, *on_write;
    size_t request, unsent, offset; /* the next request, how many are left, and how much of it is gone */
    size_t awaited;
    bool greeting;
    uint64_t started;
    char tail[TAIL]; /* the end of the last read */
};

static void give_up(struct run *run, const char *why) {
    error_set(run->error, INTERNAL, "%s: %s", address_text(&run->load->address).text, why);
    event_base_loopbreak(run->base);
}

static struct slice nth_request(const struct peer *peer, size_t nth) {
    return peer->run->load->requests[(peer->request + nth) % peer->run->load->request_count];
}

static void send_more(struct peer *peer) {
    while (peer->unsent) {
        struct iovec parts[MAX_PARTS];
        struct msghdr message = {.msg_iov = parts};
        for (size_t i = 0, room = SEND_BYTES; i < MIN(peer->unsent, MAX_PARTS) && room; i++, message.msg_iovlen++) {
            struct slice request = slice_from(nth_request(peer, i), i ? 0 : peer->offset);
            parts[i] = (struct iovec){(void *)request.data, MIN(request.length, room)};
            room -= parts[i].iov_len;
        }
        ssize_t sent = sendmsg(peer->fd, &message, MSG_NOSIGNAL);
        if (sent < 0 && (errno != EAGAIN || event_add(peer->on_write, NULL) != 0))
            give_up(peer->run, strerror(errno));
        if (sent < 0)
            return;
        peer->run->result->bytes += sent;
        for (peer->offset += sent; peer->unsent && peer->offset >= nth_request(peer, 0).length;
             peer->unsent--, peer->request++)
            peer->offset -= nth_request(peer, 0).length;
    }
}

static void next_batch(struct peer *peer) {
    struct run *run = peer->run;
    uint64_t now = clock_now();
    if (peer->started && ARRAY_RESERVE(run->latencies, run->latency_capacity, run->latency_count + 1))
        run->latencies[run->latency_count++] = (float)(now - peer->started) / 1e9F;
    if (now >= run->deadline) {
        if (--run->active == 0)
            event_base_loopbreak(run->base);
        return;
    }
    peer->started = now;
    peer->request = run->next_request;
    peer->unsent = peer->awaited = run->load->depth;
    run->next_request += run->load->depth;
    send_more(peer);
}

static void take_reply(struct peer *peer, const char *brace) {
    struct load_result *result = peer->run->result;
    struct slice digits = {brace, 0};
    uint64_t count = 0;
    while (digits.length < TAIL - 2 && isdigit((uint8_t)digits.data[-1]))
        digits = (struct slice){digits.data - 1, digits.length + 1};
    if (!peer->greeting) {
        result->replies++;
        result->failures += !slice_to_number(digits, &count);
        result->matches += count;
    }
    peer->greeting = false;
    if (--peer->awaited == 0)
        next_batch(peer);
}

static void on_event(evutil_socket_t fd, short what, void *context) {
    struct peer *peer = context;
    char *input = peer->run->input + TAIL;
    if (what & EV_WRITE) {
        send_more(peer);
        return;
    }
    ssize_t got = recv(fd, input, sizeof peer->run->input - TAIL, 0);
    if (got == 0 || (got < 0 && errno != EAGAIN))
        give_up(peer->run, got ? strerror(errno) : "the server closed a connection");
    if (got <= 0)
        return;
    memcpy(input - TAIL, peer->tail, TAIL);
    memcpy(peer->tail, input + got - TAIL, TAIL);
    for (const char *at = input; (at = memchr(at, '\n', input + got - at)); at++)
        if (at[-1] == '}' && peer->awaited)
            take_reply(peer, at - 1);
}

static bool connect_peer(struct run *run, struct peer *peer) {
    const struct load *load = run->load;
    const int on = 1;
    *peer = (struct peer){.run = run, .greeting = load->greeting.length, .awaited = 1};
    peer->fd = socket(load->address.any.sa_family, SOCK_STREAM, 0);
    if (peer->fd < 0 || connect(peer->fd, &load->address.any, load->address.length) != 0)
        return false;
    setsockopt(peer->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    peer->on_read = event_new(run->base, peer->fd, EV_READ | EV_PERSIST, on_event, peer);
    peer->on_write = event_new(run->base, peer->fd, EV_WRITE, on_event, peer);
    return peer->on_read && peer->on_write && event_add(peer->on_read, NULL) == 0 &&
           (!peer->greeting || send(peer->fd, load->greeting.data, load->greeting.length, MSG_NOSIGNAL) > 0) &&
           fcntl(peer->fd, F_SETFL, O_NONBLOCK) == 0;
}

static int compare_floats(const void *left, const void *right) {
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

static void measure(struct run *run, struct peer *peers) {
    uint64_t start = clock_now();
    run->deadline = start + nanoseconds(run->load->seconds);
    run->active = run->load->connections;
    for (size_t i = 0; i < run->load->connections; i++)
        if (!peers[i].greeting)
            next_batch(&peers[i]);
    event_base_loopexit(run->base, &(struct timeval){(time_t)run->load->seconds + GRACE_SECONDS, 0});
    if (run->active && !run->error->code)
        event_base_dispatch(run->base);
    run->result->seconds = seconds_since(start);
    if (run->active && !run->error->code)
        give_up(run, "replies stopped coming");
    if (!run->latency_count)
        return;
    qsort(run->latencies, run->latency_count, sizeof *run->latencies, compare_floats);
    run->result->p50 = run->latencies[run->latency_count / 2];
    run->result->p99 = run->latencies[run->latency_count * 99 / 100];
}

bool load_run(const struct load *load, struct load_result *result, struct error *error) {
    struct run *run = calloc(1, sizeof *run);
    struct peer *peers = calloc(load->connections, sizeof *peers);
    size_t count = 0;
    *result = (struct load_result){0};
    error->code = NO_ERROR;
    if (!run || !peers || !(run->base = event_base_new())) {
        free(run);
        free(peers);
        return FAIL_NO_MEMORY(error);
    }
    run->load = load;
    run->result = result;
    run->error = error;
    while (count < load->connections && !error->code)
        if (!connect_peer(run, &peers[count++]))
            give_up(run, strerror(errno));
    if (!error->code)
        measure(run, peers);
    for (struct peer *peer = peers; peer < peers + count; peer++) {
        if (peer->on_read)
            event_free(peer->on_read);
        if (peer->on_write)
            event_free(peer->on_write);
        close(peer->fd);
    }
    event_base_free(run->base);
    free(run->latencies);
    free(run);
    free(peers);
    return !error->code;
}
