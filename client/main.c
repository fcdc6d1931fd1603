/* matchctl: chooses the command, and connects for it. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>

#include "base/names.h"
#include "client/commands.h"
#include "client/field_flags.h"
#include "client/own_patterns.h"

#define MATCH_FIELDS FIELDS_WITH(FOR_MATCH)
#define COUNT_FIELDS FIELDS_WITH(FOR_COUNT)
#define REPLACE_FIELDS FIELDS_WITH(FOR_REPLACE)
#define PUT_FIELDS FIELDS_WITH(FOR_PUT | SET_OPTION | FILE_OPTION)
#define ADD_FIELDS FIELDS_WITH(FOR_ADD | PATTERN_KEY)
#define REMOVE_FIELDS (FIELDS_WITH(FOR_REMOVE) | HAS(LABEL))
#define DELETE_FIELDS FIELDS_WITH(FOR_DELETE)
#define READ_OPTIONS (TAKES(JOBS) | TAKES(RECURSIVE) | TAKES(INCLUDE) | TAKES(EXCLUDE) | TAKES(BINARY))
#define COUNT_OPTIONS (READ_OPTIONS | TAKES(SHOW_LABEL) | TAKES(SHOW_DATA))
#define MATCH_OPTIONS                                                                                            \
    (COUNT_OPTIONS | TAKES(COLOR) | TAKES(QUIET) | TAKES(LINE) | TAKES(AFTER) | TAKES(BEFORE) | TAKES(CONTEXT) | \
     TAKES(FILES_WITH) | TAKES(FILES_WITHOUT))
#define EVERY_SCAN (MATCH_FIELDS & COUNT_FIELDS & REPLACE_FIELDS)
#define EVERY_EDIT (PUT_FIELDS & ADD_FIELDS & REMOVE_FIELDS & DELETE_FIELDS)

/* Each part's text is followed by the flags of its fields. */
static const struct {
    const char *text;
    field_mask fields;
    bool overrides;
} usage[] = {
    {"Usage: matchctl COMMAND [OPTION]...\n"
     "\n"
     "Search (files, or standard input; exits 0 if something matched, 1 if not, 2 on trouble)\n"
     "  match SET [FILE]...        print file:line:column: pattern    -q  --color auto|always|never\n"
     "      --line                 print whole lines    -A N, -B N, -C N: and N lines after, before or around\n"
     "  -l, -L                     print only the names of the files with a match; without one\n"
     "      --show-label  --show-data    print these of each pattern too; count also takes them\n",
     MATCH_FIELDS & ~EVERY_SCAN, true},
    {"  count SET [FILE]...        print how often each pattern occurs\n", COUNT_FIELDS & ~EVERY_SCAN, true},
    {"  replace SET [FILE]...      print the text redacted\n", REPLACE_FIELDS & ~EVERY_SCAN, true},
    {"  all three read gzip, zstd, xz, bzip2 and UTF-16, and take\n"
     "  -r, --recursive            search folders    --include GLOB  --exclude GLOB\n"
     "  -j, --jobs N               files at a time; the default is the number of cores\n"
     "      --binary               take the bytes as they are; put also takes it\n",
     EVERY_SCAN, true},
    {"  and in place of SET, with put's options for the set and the file\n"
     "      -e, --pattern PATTERN  search for this; repeat it for more\n"
     "      -f, --file FILE        search for the patterns in this file; repeat it for more\n"
     "\n"
     "Look\n"
     "  sets, stats, ping          what is served; counters; the daemon's version\n"
     "  patterns SET               list a set's patterns\n"
     "  bench SET [FILE]           measure    --connections 50  --depth 1  --size 200  --seconds 5\n"
     "\n"
     "Change (needs the Unix socket or an admin token)\n"
     "  put SET [FILE]             create or replace a set from a pattern file\n",
     PUT_FIELDS & ~EVERY_EDIT, false},
    {"  add SET [PATTERN]...       add these, or the lines of standard input\n", ADD_FIELDS & ~EVERY_EDIT, false},
    {"  remove SET [PATTERN]...    remove them\n", REMOVE_FIELDS & ~EVERY_EDIT, false},
    {"  delete SET                 delete a set\n", DELETE_FIELDS & ~EVERY_EDIT, false},
    {"  all four take\n", EVERY_EDIT, false},
};

static const char usage_end[] =
    "  reload                     reread the config and its files\n"
    "\n"
    "For every command\n"
    "  -s, --server ADDRESS       HOST:PORT, unix:PATH or tls:HOST:PORT; or MATCHD_SERVER. The default is a daemon\n"
    "                             from scripts/run, then one from the systemd unit, then 127.0.0.1:7411\n"
    "      --token-file FILE      or MATCHD_TOKEN_FILE; or the token itself in MATCHD_TOKEN\n"
    "      --ca FILE  --cert FILE  --key FILE    for TLS\n"
    "      --json                 print JSON, one value a line\n"
    "\n"
    "Examples\n"
    "  echo ahishers | matchctl match demo\n"
    "  matchctl replace -e 'p@ss w0rd!' --forms true < build.log\n"
    "  matchctl put brands brands.csv --case unicode --words\n"
    "  matchctl match indicators -r /var/log --line\n"
    "  tail -f app.log | matchctl match brands\n"
    "  matchctl replace secrets --with '[secret]' < in.txt > out.txt\n";

static void print_usage(FILE *to) {
    for (size_t i = 0; i < COUNT_OF(usage); i++) {
        fputs(usage[i].text, to);
        print_field_flags(to, usage[i].fields, usage[i].overrides);
    }
    fputs(usage_end, to);
}

static const struct command {
    const char *name;
    enum exit_status (*run)(struct context *c);
    bool has_set;
    size_t most_arguments;
    struct option_set options;
} commands[] = {
    {"match", command_scan, true, SIZE_MAX, {MATCH_OPTIONS, MATCH_FIELDS, true}},
    {"count", command_scan, true, SIZE_MAX, {COUNT_OPTIONS, COUNT_FIELDS, true}},
    {"replace", command_scan, true, SIZE_MAX, {READ_OPTIONS, REPLACE_FIELDS, true}},
    {"sets", command_sets, false, 0, {0}},
    {"patterns", command_patterns, true, 0, {0}},
    {"stats", command_stats, false, 0, {0}},
    {"ping", command_ping, false, 0, {0}},
    {"bench", command_bench, true, 1, {.own = TAKES(CONNECTIONS) | TAKES(DEPTH) | TAKES(SIZE) | TAKES(SECONDS)}},
    {"put", command_put, true, 1, {.own = TAKES(BINARY), .fields = PUT_FIELDS}},
    {"add", command_edit, true, SIZE_MAX, {.fields = ADD_FIELDS}},
    {"remove", command_edit, true, SIZE_MAX, {.fields = REMOVE_FIELDS}},
    {"delete", command_edit, true, 0, {.fields = DELETE_FIELDS}},
    {"reload", command_reload, false, 0, {0}},
};

static const struct command *find_command(const char *name, struct error *error) {
    struct nearest nearest = {.wrong = slice_of(name)};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];
        nearest_offer(&nearest, commands[i].name);
    }
    error_set(error, BAD_REQUEST, "no command named %s%s", QUOTE(nearest.wrong),
              nearest_hint(&nearest, "; see matchctl --help").text);
    return NULL;
}

static bool take_arguments(struct context *c, const struct command *command) {
    const struct options *options = c->options;
    struct option_set allowed = command->options;
    bool has_set = command->has_set;
    if (command->run == command_scan && has_own_patterns(options)) {
        has_set = false;
        allowed.own |= TAKES(PATTERN) | TAKES(FILE);
        allowed.fields |= OWN_PATTERN_FIELDS;
    }
    size_t first = 1 + has_set;
    if (options->word_count < first)
        return FAIL(&c->error, BAD_REQUEST, "%s needs the name of a set; matchctl sets lists them%s", command->name,
                    command->run == command_scan ? ". Or give patterns with -e or -f" : "");
    c->command = command->name;
    c->fields = command->options.fields;
    c->set = has_set ? options->words[1] : NULL;
    c->arguments = options->words + first;
    c->argument_count = options->word_count - first;
    if (c->argument_count > command->most_arguments)
        return FAIL(&c->error, BAD_REQUEST, "%s does not take %s; see matchctl --help", command->name,
                    QUOTE(slice_of(c->arguments[command->most_arguments])));
    return (!c->set || check_set_name(slice_of(c->set), BAD_REQUEST, &c->error)) &&
           options_check(options, allowed, command->name, &c->error);
}

static enum exit_status run(struct context *c) {
    if (option(c, OPT_HELP) || option(c, OPT_VERSION)) {
        if (option(c, OPT_HELP))
            print_usage(stdout);
        else
            puts("matchctl " MATCHD_VERSION);
        return EXIT_FOUND;
    }
    if (!c->options->word_count) {
        print_usage(stderr);
        return EXIT_TROUBLE;
    }
    const struct command *command = find_command(c->options->words[0], &c->error);
    if (!command || !take_arguments(c, command))
        return EXIT_TROUBLE;
    bool connected = connection_open(&c->connection, c->options, &c->error);
    c->error.code = connected ? NO_ERROR : c->error.code;
    enum exit_status status = connected ? command->run(c) : EXIT_TROUBLE;
    connection_close(&c->connection);
    return status;
}

int main(int argc, char **argv) {
    static struct options options;
    static struct context c = {.options = &options};
    signal(SIGPIPE, SIG_IGN);
    init_json();
    enum exit_status status = options_read(&options, argc, argv, &c.error) ? run(&c) : EXIT_TROUBLE;
    if (status != EXIT_TROUBLE && (fflush(stdout) != 0 || ferror(stdout))) {
        error_set(&c.error, errno == EPIPE ? NO_ERROR : INTERNAL, "cannot write: %s", strerror(errno));
        status = EXIT_TROUBLE;
    }
    if (status == EXIT_TROUBLE && c.error.code)
        print_error(&c.error);
    return (int)status;
}
