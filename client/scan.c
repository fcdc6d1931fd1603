/* match, count and replace: reads their options into a sweep, and runs its scanners. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "client/commands.h"
#include "client/field_flags.h"
#include "client/known_patterns.h"
#include "client/line_printer.h"
#include "client/own_patterns.h"
#include "client/scanner.h"
#include "proto/reply.h"

enum { MAX_JOBS = 256, MAX_CONTEXT = 100000 };

/* ---- Options ---- */

static bool choose_color(struct context *c, struct style *style) {
    static const char *const choices[] = {"auto", "always", "never", NULL};
    const char *when = option(c, OPT_COLOR), *never = getenv("NO_COLOR");
    int choice = when ? find_name(choices, slice_of(when)) : 0;
    style->colored = choice == 1 || (choice == 0 && isatty(STDOUT_FILENO) && !(never && *never));
    return choice >= 0 || FAIL(&c->error, BAD_REQUEST, "--color must be %s", list_names(choices).text);
}

static bool choose_style(struct context *c, struct style *style) {
    bool context = option(c, OPT_CONTEXT) || option(c, OPT_BEFORE) || option(c, OPT_AFTER);
    style->has_context = context;
    style->json = option(c, OPT_JSON);
    style->shown = (option(c, OPT_SHOW_LABEL) ? SHOW_LABEL : 0) | (option(c, OPT_SHOW_DATA) ? SHOW_DATA : 0);
    style->listing = option(c, OPT_QUIET)             ? LIST_NOTHING
                     : option(c, OPT_FILES_WITH)      ? LIST_FILES_WITH
                     : option(c, OPT_FILES_WITHOUT)   ? LIST_FILES_WITHOUT
                     : option(c, OPT_LINE) || context ? LIST_LINES
                                                      : LIST_MATCHES;
    if (option(c, OPT_FILES_WITH) && option(c, OPT_FILES_WITHOUT))
        return FAIL(&c->error, BAD_REQUEST, "give -l or -L, not both");
    if (context && style->json)
        return FAIL(&c->error, BAD_REQUEST, "--json has no neighbouring lines; with --line it has the match's own");
    bool ok = option_number(c->options, OPT_CONTEXT, 0, MAX_CONTEXT, &style->before, &c->error);
    style->after = style->before;
    return ok && option_number(c->options, OPT_BEFORE, 0, MAX_CONTEXT, &style->before, &c->error) &&
           option_number(c->options, OPT_AFTER, 0, MAX_CONTEXT, &style->after, &c->error) && choose_color(c, style);
}

static bool write_opening(struct context *c, struct sweep *sweep) {
    buf_printf(&sweep->opening, "{\"op\":\"%s\",\"stream\":\"file\"", c->command);
    if (c->set)
        member_string(&sweep->opening, "set", slice_of(c->set));
    else if (!add_own_patterns(&sweep->opening, c->options, &c->error))
        return false;
    if (sweep->style.listing >= LIST_FILES_WITH && !option(c, field_option(FIELD_LIMIT, FLAG_PLAIN)))
        member_number(&sweep->opening, "limit", 1);
    return add_field_members(&sweep->opening, c->options, c->fields, &c->error);
}

static bool list_files(struct context *c, struct file_list *files) {
    const struct file_filter filter = {buf_slice(&c->options->own_repeated[OPT_INCLUDE]),
                                       buf_slice(&c->options->own_repeated[OPT_EXCLUDE])};
    const bool walks = option(c, OPT_RECURSIVE);
    if (!walks && (filter.includes.length || filter.excludes.length))
        return FAIL(&c->error, BAD_REQUEST, "--include and --exclude choose among the files in folders, and need -r");
    bool ok = c->argument_count || files_add(files, walks ? "" : "-", walks ? &filter : NULL);
    for (size_t i = 0; ok && i < c->argument_count; i++)
        ok = files_add(files, c->arguments[i], walks && *c->arguments[i] ? &filter : NULL);
    if (ok && !files->count)
        fputs("matchctl: warning: there are no files to search\n", stderr);
    return ok || FAIL_NO_MEMORY(&c->error);
}

/* Two scanners must not share standard input. */
static bool choose_jobs(struct context *c, const struct file_list *files, uint64_t *jobs) {
    cpu_set_t cpus;
    size_t standard = 0;
    *jobs = sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? (uint64_t)MIN(CPU_COUNT(&cpus), MAX_JOBS) : 1;
    for (size_t i = 0; i < files->count; i++)
        standard += is_standard_input(&files->items[i]);
    bool ok = option_number(c->options, OPT_JOBS, 1, MAX_JOBS, jobs, &c->error);
    *jobs = standard > 1 ? 1 : MIN(*jobs, files->count);
    return ok;
}

/* Sends an empty stream, so that a wrong set or option is reported at once, not when a pipe first has input. */
static bool check_request(struct connection *connection, const struct sweep *sweep, struct error *error) {
    struct buf line = {0};
    add_chunk_request(&line, sweep, slice_of(""), true, true);
    json_t *reply = send_request_line(connection, &line, NULL, error);
    json_decref(reply);
    buf_free(&line);
    return reply != NULL;
}

static bool greet(struct context *c, struct sweep *sweep) {
    sweep->attaches = true;
    if (check_request(&c->connection, sweep, &c->error))
        return true;
    sweep->attaches = false;
    return c->error.code == BAD_JSON && check_request(&c->connection, sweep, &c->error);
}

/* ---- Threads ---- */

struct thread {
    pthread_t id;
    struct context *c;
    struct sweep *sweep;
    bool is_first;
};

/* If the daemon takes no more connections, the scanners that have one do the work. */
static void *run_thread(void *argument) {
    const struct thread *t = argument;
    struct connection *connection = t->is_first ? NULL : calloc(1, sizeof *connection);
    struct error error;
    if (t->is_first)
        scanner_run(t->sweep, &t->c->connection);
    if (!connection)
        return NULL;
    if (connection_open_another(connection, &t->c->connection, t->c->options, &error) &&
        check_request(connection, t->sweep, &error))
        scanner_run(t->sweep, connection);
    connection_close(connection);
    free(connection);
    return NULL;
}

static bool run_sweep(struct context *c, struct sweep *sweep, size_t jobs) {
    static struct thread threads[MAX_JOBS];
    const struct style *style = &sweep->style;
    struct short_text title;
    size_t started = 0;
    if (!sequencer_init(&sweep->sequencer, sweep->files.count))
        return FAIL_NO_MEMORY(&c->error);
    for (; started < jobs; started++) {
        threads[started] = (struct thread){.c = c, .sweep = sweep, .is_first = !started};
        if (pthread_create(&threads[started].id, NULL, run_thread, &threads[started]) != 0)
            break;
    }
    if (jobs && !started)
        return FAIL(&c->error, INTERNAL, "cannot start a thread");
    snprintf(title.text, sizeof title.text, "%zu files", sweep->files.count);
    struct progress progress = progress_start(sweep->files.count == 1 ? sweep->files.items[0].path : title.text,
                                              isatty(STDERR_FILENO) ? files_size(&sweep->files) : 0);
    bool has_groups = style->listing == LIST_LINES && style->has_context;
    sequencer_write(&sweep->sequencer, has_groups ? strlen(GROUP_SEPARATOR) : 0, &progress, &sweep->bytes_read);
    while (started)
        pthread_join(threads[--started].id, NULL);
    c->error = sweep->sequencer.error;
    return !c->error.code && !sweep->sequencer.failed;
}

enum exit_status command_scan(struct context *c) {
    struct sweep sweep = {
        .task = strcmp(c->command, "match") == 0   ? MATCHING
                : strcmp(c->command, "count") == 0 ? COUNTING
                                                   : REPLACING,
        .input_mode = option(c, OPT_BINARY) ? INPUT_AS_IT_IS : INPUT_AS_TEXT,
        .counts_lock = PTHREAD_MUTEX_INITIALIZER,
        .counts = json_object(),
    };
    uint64_t jobs;
    fstat(STDOUT_FILENO, &sweep.output);
    bool ok = choose_style(c, &sweep.style) && write_opening(c, &sweep) && greet(c, &sweep) &&
              list_files(c, &sweep.files) && choose_jobs(c, &sweep.files, &jobs) && run_sweep(c, &sweep, jobs) &&
              (sweep.task != COUNTING || print_counts(sweep.counts, sweep.style.json, sweep.style.shown) ||
               FAIL_NO_MEMORY(&c->error));
    sequencer_free(&sweep.sequencer);
    files_free(&sweep.files);
    json_decref(sweep.counts);
    buf_free(&sweep.opening);
    if (ok && sweep.found && sweep.style.listing == LIST_NOTHING)
        return EXIT_FOUND;
    return !ok || sweep.trouble ? EXIT_TROUBLE : sweep.found || sweep.task == REPLACING ? EXIT_FOUND : EXIT_NOT_FOUND;
}
