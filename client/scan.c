/* match, count and replace: each file goes to the daemon as a stream. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/base64.h"
#include "base/clock.h"
#include "base/file.h"
#include "client/commands.h"
#include "client/field_flags.h"
#include "client/own_patterns.h"
#include "client/position.h"
#include "proto/reply.h"

enum { CHUNK_BYTES = 192 * 1024, KEEP_ALIVE_MILLISECONDS = 1000 };
/* Output waits for the end of its reply, because the daemon drops a client that stops reading in the middle of one. */
#define MOST_WAITING_OUTPUT (256 * MIB)

struct scan {
    struct context *c;
    enum { MATCHING, COUNTING, REPLACING } task;
    struct buf opening;  /* of each request: the members that never change */
    struct buf patterns; /* of -e and -f, as members for a stream's first request */
    bool mid_stream;
    struct buf line, shown;
    char name[1024]; /* of the file, printable */
    bool colored, found, trouble;
    uint64_t last_request;
    struct locator locator;
    struct progress progress;
    json_t *counts; /* by index */
    char chunk[CHUNK_BYTES];
};

/* ---- Results ---- */

static void add_colored(struct scan *s, const char *color, const char *format, ...) PRINTF_LIKE(3, 4);
static void add_colored(struct scan *s, const char *color, const char *format, ...) {
    va_list arguments;
    if (s->colored)
        buf_printf(&s->shown, "\033[%sm", color);
    va_start(arguments, format);
    buf_vprintf(&s->shown, format, arguments);
    va_end(arguments);
    buf_text(&s->shown, s->colored ? "\033[m" : "");
}

static void take_match(void *context, json_t *match) {
    struct scan *s = context;
    struct position position = locate(&s->locator, json_integer_value(json_object_get(match, "start")));
    s->found = true;
    if (option(s->c, OPT_QUIET))
        return;
    if (s->shown.length > MOST_WAITING_OUTPUT) {
        s->trouble |= !file_write(STDOUT_FILENO, buf_slice(&s->shown));
        s->shown.length = 0;
    }
    if (option(s->c, OPT_JSON)) {
        json_object_update_new(match, json_pack("{sssIsI}", "file", s->name, "line", (json_int_t)position.line + 1,
                                                "column", (json_int_t)position.column + 1));
        add_json(&s->shown, match);
        buf_char(&s->shown, '\n');
        return;
    }
    add_colored(s, "35", "%s", s->name);
    buf_char(&s->shown, ':');
    add_colored(s, "32", "%" PRIu64 ":%" PRIu64, position.line + 1, position.column + 1);
    buf_text(&s->shown, s->colored ? ": \033[1;31m" : ": ");
    add_pattern(&s->shown, match);
    buf_text(&s->shown, s->colored ? "\033[m\n" : "\n");
}

static json_int_t integer(const json_t *object, const char *key) {
    return json_integer_value(json_object_get(object, key));
}

static void take_count(void *context, json_t *count) {
    struct scan *s = context;
    char key[24];
    snprintf(key, sizeof key, "%" JSON_INTEGER_FORMAT, integer(count, "index"));
    json_integer_set(json_object_get(count, "count"),
                     integer(count, "count") + integer(json_object_get(s->counts, key), "count"));
    s->trouble |= json_object_set(s->counts, key, count) != 0;
    s->found = true;
}

static int by_count(const void *left, const void *right) {
    const json_t *a = *(json_t *const *)left, *b = *(json_t *const *)right;
    json_int_t order = integer(b, "count") - integer(a, "count");
    order = order ? order : integer(a, "index") - integer(b, "index");
    return (order > 0) - (order < 0);
}

static bool print_counts(struct scan *s) {
    struct table table = {.headings = ">COUNT\tPATTERN\tLABEL"};
    json_t **sorted = calloc(json_object_size(s->counts) + 1, sizeof(json_t *));
    size_t count = 0;
    if (!sorted)
        return FAIL_NO_MEMORY(&s->c->error);
    for (void *at = json_object_iter(s->counts); at; at = json_object_iter_next(s->counts, at))
        sorted[count++] = json_object_iter_value(at);
    qsort(sorted, count, sizeof(json_t *), by_count);
    for (size_t i = 0; i < count; i++) {
        if (option(s->c, OPT_JSON)) {
            print_json(sorted[i]);
            continue;
        }
        table_value(&table, json_object_get(sorted[i], "count"));
        add_pattern(&table.cells, sorted[i]);
        table_text(&table, slice_of(""));
        table_value(&table, json_object_get(sorted[i], "label"));
    }
    if (table.cells.length)
        table_print(&table);
    free(sorted);
    return true;
}

static bool take_replaced(struct scan *s, const json_t *reply) {
    struct slice encoded = slice_of_json(json_object_get(reply, "base64"));
    char *bytes = buf_room(&s->shown, encoded.length);
    size_t length = bytes && encoded.data ? base64_decode(encoded, bytes) : SIZE_MAX;
    if (length == SIZE_MAX)
        return FAIL(&s->c->error, INTERNAL, "cannot decode the reply");
    s->shown.length += length;
    return true;
}

/* ---- Streams ---- */

/* Waits for `fd`, and pings meanwhile, so that the daemon does not close the connection as idle. */
static bool await(struct scan *s, int fd, short event) {
    while (poll(&(struct pollfd){.fd = fd, .events = event}, 1, KEEP_ALIVE_MILLISECONDS) == 0 ||
           seconds_since(s->last_request) * 1000 > KEEP_ALIVE_MILLISECONDS) {
        json_t *reply = send_request(&s->c->connection, json_pack("{ss}", "op", "ping"), NULL, &s->c->error);
        if (!reply)
            return false;
        json_decref(reply);
        s->last_request = clock_now();
    }
    return true;
}

/* A pipe that is ready takes PIPE_BUF bytes without blocking. */
static bool print_shown(struct scan *s) {
    size_t step = lseek(STDOUT_FILENO, 0, SEEK_CUR) < 0 ? PIPE_BUF : SIZE_MAX;
    if (s->shown.length && isatty(STDOUT_FILENO))
        progress_clear(&s->progress);
    for (struct slice rest = buf_slice(&s->shown); rest.length; rest = slice_from(rest, MIN(rest.length, step))) {
        if (!await(s, STDOUT_FILENO, POLLOUT))
            return false;
        if (!file_write(STDOUT_FILENO, (struct slice){rest.data, MIN(rest.length, step)}))
            return FAIL(&s->c->error, errno == EPIPE ? NO_ERROR : INTERNAL, "cannot write: %s", strerror(errno));
    }
    s->shown.length = 0;
    return !s->shown.failed || FAIL_NO_MEMORY(&s->c->error);
}

/* An empty chunk ends the stream. Sets `*enough` once more input would change nothing. */
static bool send_chunk(struct scan *s, struct slice chunk, bool *enough) {
    const struct item_sink sink = {s->task == MATCHING ? take_match : take_count, s};
    s->line.length = 0;
    buf_add(&s->line, s->opening.data, s->opening.length);
    buf_add(&s->line, s->patterns.data, s->mid_stream ? 0 : s->patterns.length);
    s->mid_stream = chunk.length;
    buf_text(&s->line, chunk.length ? ",\"base64\":\"" : ",\"final\":true,\"base64\":\"");
    base64_encode(&s->line, chunk);
    buf_text(&s->line, "\"}\n");
    if (s->task == MATCHING)
        buf_add(&s->locator.text, chunk.data, chunk.length);
    json_t *reply = send_request_line(&s->c->connection, &s->line, &sink, &s->c->error);
    bool ok = reply && (s->task != REPLACING || take_replaced(s, reply)) &&
              (!s->locator.text.failed || FAIL_NO_MEMORY(&s->c->error));
    locator_settle(&s->locator, integer(reply, "settled"));
    *enough = json_is_true(json_object_get(reply, "truncated"));
    json_decref(reply);
    s->last_request = clock_now();
    return ok && print_shown(s);
}

/* As in grep, a file that cannot be read does not stop the others. */
static void file_trouble(struct scan *s) {
    struct error error;
    error_set(&error, INTERNAL, "%s: %s", s->name, strerror(errno));
    progress_clear(&s->progress);
    print_error(&error);
    s->trouble = true;
}

static bool stream_file(struct scan *s, int fd) {
    bool enough = false;
    for (uint64_t done = 0; !enough;) {
        if (!await(s, fd, POLLIN))
            return false;
        ssize_t got = read(fd, s->chunk, sizeof s->chunk);
        if (got < 0)
            file_trouble(s);
        if (got <= 0)
            break;
        if (!send_chunk(s, (struct slice){s->chunk, got}, &enough))
            return false;
        progress_draw(&s->progress, done += got);
    }
    return send_chunk(s, slice_of(""), &enough);
}

static bool scan_file(struct scan *s, const char *path) {
    bool standard = strcmp(path, "-") == 0;
    copy_printable(s->name, sizeof s->name, slice_of(standard ? "(standard input)" : path));
    int fd = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        file_trouble(s);
        return true;
    }
    s->progress = progress_start(s->name, fd);
    bool ok = stream_file(s, fd);
    progress_clear(&s->progress);
    buf_free(&s->locator.text);
    s->locator = (struct locator){0};
    if (!standard)
        close(fd);
    return ok;
}

/* ---- The command ---- */

static bool write_opening(struct scan *s) {
    struct context *c = s->c;
    buf_printf(&s->opening, "{\"op\":\"%s\",\"stream\":\"file\"", c->command);
    if (c->set)
        member_string(&s->opening, "set", slice_of(c->set));
    else if (!add_own_patterns(&s->patterns, c->options, &c->error))
        return false;
    if (option(c, OPT_QUIET) && !option(c, field_option(FIELD_LIMIT, FLAG_PLAIN)))
        member_number(&s->opening, "limit", 1);
    return add_field_members(&s->opening, c->options, c->fields, &c->error);
}

static bool choose_color(struct scan *s) {
    static const char *const choices[] = {"auto", "always", "never", NULL};
    const char *when = option(s->c, OPT_COLOR), *never = getenv("NO_COLOR");
    int choice = when ? find_name(choices, slice_of(when)) : 0;
    s->colored = choice == 1 || (choice == 0 && isatty(STDOUT_FILENO) && !(never && *never));
    return choice >= 0 || FAIL(&s->c->error, BAD_REQUEST, "--color must be %s", list_names(choices).text);
}

/* Sends an empty stream, so that a wrong set or option is reported at once, not when a pipe first has input. */
static bool check_request(struct scan *s) {
    bool enough;
    return send_chunk(s, slice_of(""), &enough);
}

enum exit_status command_scan(struct context *c) {
    static struct scan s;
    s.c = c;
    s.task = strcmp(c->command, "match") == 0 ? MATCHING : strcmp(c->command, "count") == 0 ? COUNTING : REPLACING;
    s.counts = json_object();
    bool ok = choose_color(&s) && write_opening(&s) && check_request(&s);
    for (size_t i = 0; ok && i < MAX(c->argument_count, 1) && !(s.found && option(c, OPT_QUIET)); i++)
        ok = scan_file(&s, c->argument_count ? c->arguments[i] : "-");
    ok = ok && (s.task != COUNTING || print_counts(&s));
    json_decref(s.counts);
    buf_free(&s.opening);
    buf_free(&s.patterns);
    buf_free(&s.line);
    buf_free(&s.shown);
    if (ok && s.found && option(c, OPT_QUIET))
        return EXIT_FOUND;
    return !ok || s.trouble ? EXIT_TROUBLE : s.found || s.task == REPLACING ? EXIT_FOUND : EXIT_NOT_FOUND;
}
