#include "client/scanner.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/base64.h"
#include "base/clock.h"
#include "client/channel.h"
#include "client/report.h"
#include "client/request.h"
#include "proto/reply.h"

#define CHUNK_BYTES (192 * KIB)
#define BYTES_IN_FLIGHT (4 * CHUNK_BYTES)
#define BATCH_BYTES (64 * KIB) /* small requests are sent together, once there is this much */
#define OUTPUT_BYTES MIB       /* a long reply's output is handed over in parts of this size */
#define PING_SECONDS 1.0       /* so that the daemon does not close a waiting connection as idle */
#define POLL_SECONDS 0.1
enum { REQUESTS_IN_FLIGHT = 128 };

/* A file, from its opening until its last reply. */
struct job {
    size_t number;
    struct report report; /* for `replace`, only its `out` is used */
    bool at_limit;        /* no more matches will come */
    struct utf16_encoder encoder;
    struct buf odd_byte; /* that UTF-16 ended in */
    struct buf trouble;  /* a message */
    struct buf name;
};

struct request_in_flight {
    struct job *job; /* NULL for a ping */
    size_t length;
    bool final;
};

struct scanner {
    struct sweep *sweep;
    struct channel channel;
    struct error error;
    bool failed;
    struct request_in_flight flight[REQUESTS_IN_FLIGHT]; /* a ring */
    size_t sent, answered, bytes_in_flight;
    uint64_t last_request;
    struct job *reading;
    struct buf chunk; /* for tasks that keep no text */
    struct buf head;  /* of the last reply, with the version that `known` is for */
    struct known_patterns known;
};

/* ---- Jobs ---- */

static struct job *new_job(struct scanner *s, size_t number) {
    const struct file_entry *file = &s->sweep->files.items[number];
    struct job *job = calloc(1, sizeof *job);
    if (!job)
        return NULL;
    job->number = number;
    add_printable(&job->name, slice_of(is_standard_input(file) ? "(standard input)" : file->path));
    report_start(&job->report, &s->sweep->style, buf_slice(&job->name));
    job->report.out.failed = job->name.failed;
    return job;
}

static void free_job(struct job *job) {
    report_free(&job->report);
    buf_free(&job->odd_byte);
    buf_free(&job->trouble);
    buf_free(&job->name);
    free(job);
}

static void add_message(struct buf *to, const struct job *job, const char *prefix, const char *message) {
    buf_printf(to, "matchctl: %.*s: %s%s\n", (int)job->name.length, buf_slice(&job->name).data, prefix, message);
}

/* As in grep, a file that cannot be read does not stop the others. */
static void end_job(struct scanner *s, struct job *job) {
    struct sweep *sweep = s->sweep;
    if (sweep->task == MATCHING)
        report_finish(&job->report, !job->trouble.length);
    if (sweep->task == REPLACING)
        buf_add(&job->report.out, job->odd_byte.data, job->odd_byte.length);
    if (job->trouble.length)
        sweep->trouble = true;
    sequencer_add(&sweep->sequencer, job->number, STDOUT_FILENO, &job->report.out);
    sequencer_add(&sweep->sequencer, job->number, STDERR_FILENO, &job->trouble);
    sequencer_end_file(&sweep->sequencer, job->number);
    free_job(job);
}

/* ---- Replies ---- */

static bool forget_patterns(struct scanner *s) {
    bool ok = true;
    pthread_mutex_lock(&s->sweep->counts_lock);
    if (s->sweep->task == COUNTING)
        ok = known_patterns_add_counts(&s->known, s->sweep->counts);
    known_patterns_clear(&s->known);
    pthread_mutex_unlock(&s->sweep->counts_lock);
    return ok || FAIL_NO_MEMORY(&s->error);
}

static bool take_head(struct scanner *s, struct slice head) {
    if (slice_equal(head, buf_slice(&s->head)))
        return true;
    s->head.length = 0;
    buf_add(&s->head, head.data, head.length);
    return forget_patterns(s);
}

static bool take_item(struct scanner *s, struct job *job, const struct item *item) {
    struct sweep *sweep = s->sweep;
    struct known_pattern *pattern = known_pattern(&s->known, item, sweep->style.shown, &s->error);
    if (!pattern)
        return false;
    if (!job->report.found)
        sweep->found = job->report.found = true;
    if (sweep->task == COUNTING)
        pattern->count += number_after(item->json, ",\"count\":");
    else
        report_match(&job->report, item, pattern);
    if (sweep->style.listing == LIST_NOTHING)
        sequencer_stop(&sweep->sequencer, NULL);
    return true;
}

static void take_text(struct job *job, struct slice text) {
    if (job->encoder.order)
        utf16_encode(&job->encoder, text, &job->report.out);
    else
        buf_add(&job->report.out, text.data, text.length);
}

/* A refusal, or replaced text in base64. */
static bool take_unusual(struct scanner *s, struct job *job, struct slice line) {
    json_t *reply = accept_reply(s->channel.connection, line, &s->error);
    struct slice encoded = slice_of_json(json_object_get(reply, "base64"));
    size_t length = encoded.data ? base64_decode(encoded, (char *)encoded.data) : 0;
    bool ok = reply && (length != SIZE_MAX || FAIL(&s->error, INTERNAL, "cannot decode the reply"));
    if (ok && job && length)
        take_text(job, (struct slice){encoded.data, length});
    json_decref(reply);
    return ok;
}

static void end_request(struct scanner *s, struct slice tail) {
    static const char truncated[] = "\"truncated\":true";
    struct request_in_flight request = s->flight[s->answered++ % REQUESTS_IN_FLIGHT];
    s->bytes_in_flight -= request.length;
    if (request.job && request.final) {
        end_job(s, request.job);
    } else if (request.job) {
        request.job->at_limit =
            s->sweep->task != REPLACING && memmem(tail.data, tail.length, truncated, sizeof truncated - 1);
        if (s->sweep->task == MATCHING)
            report_settle(&request.job->report, number_after(tail, ",\"settled\":"));
        sequencer_add(&s->sweep->sequencer, request.job->number, STDOUT_FILENO, &request.job->report.out);
    }
}

static void hand_over_if_long(struct scanner *s, struct job *job) {
    struct sequencer *sequencer = &s->sweep->sequencer;
    if (job->report.out.length < OUTPUT_BYTES)
        return;
    sequencer_add(sequencer, job->number, STDOUT_FILENO, &job->report.out);
    sequencer_wake(sequencer);
    while (!sequencer->stopped && !sequencer_has_room(sequencer, job->number, BACKLOG_AT_MOST, PING_SECONDS))
        continue;
}

static bool take_piece(void *context, enum piece_kind kind, const struct item *piece) {
    struct scanner *s = context;
    struct job *job = s->answered < s->sent ? s->flight[s->answered % REQUESTS_IN_FLIGHT].job : NULL;
    if (kind == PIECE_NONE) {
        sequencer_wake(&s->sweep->sequencer);
        return !s->sweep->sequencer.stopped;
    }
    if (kind == PIECE_WHOLE && (!s->sweep->attaches || !slice_starts(piece->json, "{\"ok\":true")) &&
        !take_unusual(s, job, piece->json))
        return false;
    if (s->answered == s->sent || (!job && kind != PIECE_WHOLE))
        return FAIL(&s->error, INTERNAL, "the reply is not matchd's; check --server");
    if (kind == PIECE_WHOLE || kind == PIECE_TAIL) {
        end_request(s, piece->json);
        return true;
    }
    if (kind == PIECE_BYTES)
        take_text(job, piece->json);
    else if (!(kind == PIECE_HEAD ? take_head(s, piece->json) : take_item(s, job, piece)))
        return false;
    hand_over_if_long(s, job);
    return true;
}

/* ---- Requests ---- */

static bool is_running(const struct scanner *s) {
    return !s->failed && !s->sweep->sequencer.stopped;
}

/* Takes replies until no more than so much is in flight. */
static bool await_replies(struct scanner *s, size_t requests, size_t bytes) {
    while (is_running(s) && (s->sent - s->answered > requests || s->bytes_in_flight > bytes))
        s->failed = s->channel.outbox.length ? !channel_send(&s->channel, slice_of(""), NO_PLACE)
                                             : !channel_receive(&s->channel);
    return is_running(s);
}

static void note_request(struct scanner *s, struct request_in_flight request) {
    s->flight[s->sent++ % REQUESTS_IN_FLIGHT] = request;
    s->bytes_in_flight += request.length;
    s->last_request = clock_now();
}

/* Call while waiting for anything but the daemon. */
static bool keep_alive(struct scanner *s) {
    if (await_replies(s, 0, 0) && seconds_since(s->last_request) > PING_SECONDS) {
        buf_text(&s->channel.outbox, "{\"op\":\"ping\"}\n");
        note_request(s, (struct request_in_flight){0});
    }
    return await_replies(s, 0, 0);
}

static bool has_enough(const struct job *job) {
    return job->at_limit && !report_is_busy(&job->report);
}

/* Whatever has come is answered and printed before a pipe is waited for. */
static bool await_input(void *context, int fd) {
    struct scanner *s = context;
    struct pollfd ready = {.fd = fd, .events = POLLIN};
    for (int milliseconds = 0; poll(&ready, 1, milliseconds) <= 0; milliseconds = (int)(POLL_SECONDS * 1000))
        if (!keep_alive(s) || has_enough(s->reading))
            return false;
    return true;
}

static bool await_room(struct scanner *s, const struct job *job) {
    for (bool waits = false;
         !sequencer_has_room(&s->sweep->sequencer, job->number, BACKLOG_TO_READ_ON, waits ? POLL_SECONDS : 0);
         waits = true)
        if (!keep_alive(s))
            return false;
    return await_replies(s, REQUESTS_IN_FLIGHT - 1, BYTES_IN_FLIGHT - CHUNK_BYTES);
}

void add_chunk_request(struct buf *out, const struct sweep *sweep, struct slice chunk, bool first, bool final) {
    if (sweep->attaches) {
        buf_char(out, '$');
        write_number(out, chunk.length);
        buf_char(out, ' ');
    }
    struct slice opening = first ? buf_slice(&sweep->opening) : slice_of("{\"stream\":\"file\"");
    buf_add(out, opening.data, opening.length);
    if (final)
        member_flag(out, "final", true);
    if (!sweep->attaches) {
        buf_text(out, ",\"base64\":\"");
        base64_encode(out, chunk);
        buf_char(out, '"');
    }
    reply_close(out);
}

/* After a final one, the job belongs to the request. */
static void send_chunk(struct scanner *s, struct job *job, struct slice chunk, struct file_place place, bool first,
                       bool final) {
    struct buf *outbox = &s->channel.outbox;
    add_chunk_request(outbox, s->sweep, chunk, first, final);
    note_request(s, (struct request_in_flight){job, chunk.length, final});
    s->reading = final ? NULL : job;
    struct slice attached = s->sweep->attaches ? chunk : slice_of("");
    if (outbox->length + attached.length < BATCH_BYTES)
        buf_add(outbox, attached.data, attached.length);
    else
        s->failed = !channel_send(&s->channel, attached, place);
}

/* ---- Files ---- */

static void note_doubt(struct scanner *s, struct job *job, const char *doubt) {
    struct buf warning = {0};
    add_message(&warning, job, "warning: ", doubt);
    sequencer_add(&s->sweep->sequencer, job->number, STDERR_FILENO, &warning);
}

static void note_encoding(const struct scanner *s, struct job *job, const struct input *input) {
    job->encoder.order = input->order;
    if (input->order && s->sweep->task == REPLACING)
        take_text(job, slice_of("\uFEFF"));
}

static void stream_input(struct scanner *s, struct job *job, struct input *input) {
    const bool keeps_text = s->sweep->task == MATCHING && report_needs_text(&s->sweep->style);
    for (bool first = true, final = false; !final && await_room(s, job); first = false) {
        size_t size = input_read_size(input, CHUNK_BYTES);
        uint64_t taken = input->taken;
        const char *doubt = input->doubt;
        char *to = keeps_text ? held_room(&job->report.text, size) : buf_room(&s->chunk, size);
        if ((s->failed = !to && !FAIL_NO_MEMORY(&s->error)))
            return;
        size_t length = has_enough(job) ? 0 : input_read(input, to, size);
        if (!is_running(s))
            return;
        job->report.text.bytes.length += keeps_text ? length : 0;
        s->sweep->bytes_read += input->taken - taken;
        if (input->doubt && !doubt)
            note_doubt(s, job, input->doubt);
        if (first)
            note_encoding(s, job, input);
        final = input->ended || !length;
        if (input->error.code && !has_enough(job))
            add_message(&job->trouble, job, "", input->error.message);
        if (final)
            buf_add(&job->odd_byte, input->wide.data, input->wide.length);
        bool is_in_file =
            input->size && input->fd != STDIN_FILENO && !input->unpacker && !input->order && length >= BATCH_BYTES;
        send_chunk(s, job, (struct slice){to, length}, is_in_file ? (struct file_place){input->fd, taken} : NO_PLACE,
                   first, final);
    }
}

/* NULL if it can be read; else why not. A pipe is opened without waiting for its writer. */
static const char *open_input(const struct sweep *sweep, const struct file_entry *file, struct input *input) {
    struct stat status;
    input->fd = file->errnum              ? -1
                : is_standard_input(file) ? STDIN_FILENO
                                          : open(file->path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (input->fd < 0 || fstat(input->fd, &status) != 0)
        return strerror(file->errnum ? file->errnum : errno);
    input->size = S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
    bool is_output = status.st_dev == sweep->output.st_dev && status.st_ino == sweep->output.st_ino;
    return is_output && (file->walked || input->size) ? "it is also the output, and is left out" : NULL;
}

static void scan_file(struct scanner *s, size_t number) {
    const struct file_entry *file = &s->sweep->files.items[number];
    struct input input = {.mode = s->sweep->input_mode, .await = await_input, .context = s};
    struct job *job = s->reading = new_job(s, number);
    if ((s->failed = !job && !FAIL_NO_MEMORY(&s->error)))
        return;
    const char *trouble = open_input(s->sweep, file, &input);
    if (trouble) {
        add_message(&job->trouble, job, "", trouble);
        end_job(s, job);
        sequencer_wake(&s->sweep->sequencer);
        s->reading = NULL;
    } else {
        stream_input(s, job, &input);
    }
    if (input.fd >= 0 && !is_standard_input(file))
        close(input.fd);
    input_free(&input);
}

void scanner_run(struct sweep *sweep, struct connection *connection) {
    struct scanner s = {.sweep = sweep, .last_request = clock_now()};
    s.channel = (struct channel){.connection = connection, .take = take_piece, .context = &s, .error = &s.error};
    connection_stop_blocking(connection);
    for (size_t number; is_running(&s) && (number = sweep->next_file++) < sweep->files.count;)
        scan_file(&s, number);
    await_replies(&s, 0, 0);
    if (!forget_patterns(&s) || s.failed)
        sequencer_stop(&sweep->sequencer, &s.error);
    for (; s.answered < s.sent; s.answered++)
        if (s.flight[s.answered % REQUESTS_IN_FLIGHT].final)
            free_job(s.flight[s.answered % REQUESTS_IN_FLIGHT].job);
    if (s.reading)
        free_job(s.reading);
    channel_free(&s.channel);
    buf_free(&s.chunk);
    buf_free(&s.head);
}
