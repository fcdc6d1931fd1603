#include "client/sequencer.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"

#define GATHERED_BYTES (64 * KIB) /* smaller parts are joined, to save system calls */
#define DRAW_SECONDS 0.1

struct part {
    struct part *next;
    int fd;
    struct buf bytes;
};

struct file_output {
    struct part *first, *last;
    size_t queued;
    bool ended;
};

bool sequencer_init(struct sequencer *s, size_t files) {
    *s = (struct sequencer){.lock = PTHREAD_MUTEX_INITIALIZER,
                            .for_writer = PTHREAD_COND_INITIALIZER,
                            .for_scanners = PTHREAD_COND_INITIALIZER,
                            .files = calloc(files + 1, sizeof *s->files),
                            .count = files};
    return s->files != NULL;
}

static struct part *free_part(struct part *part) {
    struct part *next = part->next;
    buf_free(&part->bytes);
    free(part);
    return next;
}

void sequencer_free(struct sequencer *s) {
    for (size_t i = s->current; s->files && i < s->count; i++)
        while (s->files[i].first)
            s->files[i].first = free_part(s->files[i].first);
    free(s->files);
}

/* False once the deadline has passed. */
static bool wait_until(struct sequencer *s, pthread_cond_t *condition, uint64_t deadline) {
    struct timespec when = {.tv_sec = (time_t)(deadline / 1000000000), .tv_nsec = (long)(deadline % 1000000000)};
    return pthread_cond_timedwait(condition, &s->lock, &when) == 0;
}

/* On the clock that conditions use. */
static uint64_t deadline_in(double seconds) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec + nanoseconds(seconds);
}

/* ---- For scanners ---- */

void sequencer_stop(struct sequencer *s, const struct error *error) {
    pthread_mutex_lock(&s->lock);
    if (error && !s->stopped)
        s->error = *error;
    s->stopped = true;
    pthread_cond_signal(&s->for_writer);
    pthread_cond_broadcast(&s->for_scanners);
    pthread_mutex_unlock(&s->lock);
}

void sequencer_add(struct sequencer *s, size_t file, int fd, struct buf *bytes) {
    if (!bytes->length && !bytes->failed)
        return;
    struct part *part = bytes->failed ? NULL : malloc(sizeof *part);
    if (!part) {
        sequencer_stop(s, &(struct error){INTERNAL, "out of memory"});
        return;
    }
    *part = (struct part){NULL, fd, *bytes};
    *bytes = (struct buf){0};
    struct file_output *output = &s->files[file];
    pthread_mutex_lock(&s->lock);
    *(output->first ? &output->last->next : &output->first) = part;
    output->last = part;
    output->queued += part->bytes.capacity;
    s->queued += part->bytes.capacity;
    pthread_mutex_unlock(&s->lock);
}

void sequencer_end_file(struct sequencer *s, size_t file) {
    pthread_mutex_lock(&s->lock);
    s->files[file].ended = true;
    pthread_mutex_unlock(&s->lock);
}

void sequencer_wake(struct sequencer *s) {
    pthread_mutex_lock(&s->lock);
    bool is_due = s->files[s->current].first || s->files[s->current].ended;
    pthread_mutex_unlock(&s->lock);
    if (is_due)
        pthread_cond_signal(&s->for_writer);
}

/* The current file never waits for the others' output, which cannot be written before it ends. */
bool sequencer_has_room(struct sequencer *s, size_t file, enum backlog limit, double seconds) {
    static const size_t own[] = {4 * MIB, 256 * MIB}, shared[] = {32 * MIB, 256 * MIB};
    uint64_t deadline = seconds > 0 ? deadline_in(seconds) : 0;
    bool room;
    pthread_mutex_lock(&s->lock);
    do
        room = file <= s->current ? s->files[file].queued < own[limit] : s->queued < shared[limit];
    while (!room && !s->stopped && deadline && wait_until(s, &s->for_scanners, deadline));
    pthread_mutex_unlock(&s->lock);
    return room;
}

/* ---- Writing ---- */

/* Takes the parts that are due. Call it with the lock. */
static struct part *take_due(struct sequencer *s) {
    struct part *first = NULL, **end = &first;
    for (; s->current < s->count; s->current++) {
        struct file_output *output = &s->files[s->current];
        if ((*end = output->first))
            end = &output->last->next;
        output->first = NULL;
        output->queued = 0;
        if (!output->ended)
            break;
    }
    return first;
}

/* Returns the errno of a failed write to standard output, or 0. Frees the parts, and adds up their memory. */
static int write_parts(struct part *part, size_t *skipped, size_t *freed) {
    struct buf gathered = {0};
    int errnum = 0;
    for (; part; part = free_part(part)) {
        size_t skip = part->fd == STDOUT_FILENO ? MIN(*skipped, part->bytes.length) : 0;
        struct slice bytes = slice_from(buf_slice(&part->bytes), skip);
        *skipped -= skip;
        *freed += part->bytes.capacity;
        if (part->next && part->next->fd == part->fd && gathered.length + bytes.length < GATHERED_BYTES &&
            buf_room(&gathered, bytes.length)) {
            buf_add(&gathered, bytes.data, bytes.length);
            continue;
        }
        if (!errnum && !(file_write(part->fd, buf_slice(&gathered)) && file_write(part->fd, bytes)) &&
            part->fd == STDOUT_FILENO)
            errnum = errno;
        gathered.length = 0;
    }
    buf_free(&gathered);
    return errnum;
}

void sequencer_write(struct sequencer *s, size_t skipped, struct progress *progress, const _Atomic uint64_t *done) {
    const bool shares_terminal = isatty(STDOUT_FILENO);
    int errnum = 0;
    for (bool last = false; !last && !errnum;) {
        size_t freed = 0;
        pthread_mutex_lock(&s->lock);
        if (!s->stopped && s->current < s->count && !s->files[s->current].first && !s->files[s->current].ended)
            wait_until(s, &s->for_writer, deadline_in(DRAW_SECONDS));
        struct part *parts = take_due(s);
        last = s->stopped || s->current == s->count;
        pthread_mutex_unlock(&s->lock);
        for (const struct part *part = parts; part; part = part->next)
            if (shares_terminal || part->fd == STDERR_FILENO)
                progress_clear(progress);
        errnum = write_parts(parts, &skipped, &freed);
        pthread_mutex_lock(&s->lock);
        s->queued -= freed;
        pthread_cond_broadcast(&s->for_scanners);
        pthread_mutex_unlock(&s->lock);
        progress_draw(progress, *done);
    }
    progress_clear(progress);
    if (errnum) {
        struct error error;
        error_set(&error, errnum == EPIPE ? NO_ERROR : INTERNAL, "cannot write: %s", strerror(errnum));
        s->failed = true;
        sequencer_stop(s, &error);
    }
}
