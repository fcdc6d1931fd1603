/* matchctl: chooses the command, and connects for it. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>

#include "base/names.h"
#include "client/commands.h"

static const char usage[] =
    "Usage: matchctl COMMAND [OPTION]...\n"
    "\n"
    "Search (files, or standard input; exits 0 if something matched, 1 if not, 2 on trouble)\n"
    "  match SET [FILE]...      print file:line:column: pattern    -q  -m N  --color WHEN\n"
    "  count SET [FILE]...      print how often each pattern occurs    -m N\n"
    "  replace SET [FILE]...    print the text redacted    --with TEXT  --mask CHARACTER\n"
    "      --mode all|longest|first|earliest  -w, --words  --no-words  --labels A,B\n"
    "      --only-label LABEL   one whole label, which may hold commas; repeat it for more\n"
    "\n"
    "Look\n"
    "  sets, stats, ping        what is served; counters; the daemon's version\n"
    "  patterns SET             list a set's patterns\n"
    "  bench SET [FILE]         measure    --connections 50  --depth 1  --size 200  --seconds 5\n"
    "\n"
    "Change (needs the Unix socket or an admin token; --if-version V makes an edit conditional)\n"
    "  put SET [FILE]           create or replace a set from a pattern file\n"
    "      --case sensitive|ascii|unicode  --words  --mode MODE  --allow A,B  --label LABEL\n"
    "      --format FORMAT  --comment PREFIX  --encoding NAME  --column NAME  --no-trim  --no-header\n"
    "      --phrase PHRASE      one whole allow phrase, which may hold commas; repeat it for more\n"
    "  add SET [PATTERN]...     add these, or the lines of standard input    --label  --replacement\n"
    "  remove SET [PATTERN]...  remove them    --label\n"
    "  delete SET               delete a set\n"
    "  reload                   reread the config and its files\n"
    "\n"
    "For every command\n"
    "  -s, --server ADDRESS     HOST:PORT, unix:PATH or tls:HOST:PORT; or MATCHD_SERVER. The default is a daemon\n"
    "                           from scripts/run, then one from the systemd unit, then 127.0.0.1:7411\n"
    "      --token-file FILE    or MATCHD_TOKEN_FILE; or the token itself in MATCHD_TOKEN\n"
    "      --ca FILE  --cert FILE  --key FILE    for TLS\n"
    "      --json               print JSON, one value a line\n"
    "\n"
    "Examples\n"
    "  echo ahishers | matchctl match demo\n"
    "  matchctl put brands brands.csv --case unicode --words\n"
    "  tail -f app.log | matchctl match brands\n"
    "  matchctl replace secrets --with '[secret]' < in.txt > out.txt\n";

#define SCAN_OPTIONS (TAKES(MODE) | TAKES(WORDS) | TAKES(NO_WORDS) | TAKES(LABELS) | TAKES(ONLY_LABEL))
#define PUT_OPTIONS                                                                                             \
    (TAKES(CASE) | TAKES(MODE) | TAKES(WORDS) | TAKES(ALLOW) | TAKES(PHRASE) | TAKES(FORMAT) | TAKES(COMMENT) | \
     TAKES(ENCODING) | TAKES(COLUMN) | TAKES(NO_TRIM) | TAKES(NO_HEADER))

static const struct command {
    const char *name;
    enum exit_status (*run)(struct context *c);
    bool has_set;
    size_t most_arguments;
    uint64_t options;
} commands[] = {
    {"match", command_scan, true, SIZE_MAX, SCAN_OPTIONS | TAKES(LIMIT) | TAKES(COLOR) | TAKES(QUIET)},
    {"count", command_scan, true, SIZE_MAX, SCAN_OPTIONS | TAKES(LIMIT)},
    {"replace", command_scan, true, SIZE_MAX, SCAN_OPTIONS | TAKES(WITH) | TAKES(MASK)},
    {"sets", command_sets, false, 0, 0},
    {"patterns", command_patterns, true, 0, 0},
    {"stats", command_stats, false, 0, 0},
    {"ping", command_ping, false, 0, 0},
    {"bench", command_bench, true, 1, TAKES(CONNECTIONS) | TAKES(DEPTH) | TAKES(SIZE) | TAKES(SECONDS)},
    {"put", command_put, true, 1, PUT_OPTIONS | TAKES(LABEL) | TAKES(IF_VERSION)},
    {"add", command_edit, true, SIZE_MAX, TAKES(LABEL) | TAKES(REPLACEMENT) | TAKES(IF_VERSION)},
    {"remove", command_edit, true, SIZE_MAX, TAKES(LABEL) | TAKES(IF_VERSION)},
    {"delete", command_edit, true, 0, TAKES(IF_VERSION)},
    {"reload", command_reload, false, 0, 0},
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
    size_t first = 1 + command->has_set;
    if (options->word_count < first)
        return FAIL(&c->error, BAD_REQUEST, "%s needs the name of a set; matchctl sets lists them", command->name);
    c->command = command->name;
    c->set = command->has_set ? options->words[1] : NULL;
    c->arguments = options->words + first;
    c->argument_count = options->word_count - first;
    if (c->argument_count > command->most_arguments)
        return FAIL(&c->error, BAD_REQUEST, "%s does not take %s; see matchctl --help", command->name,
                    QUOTE(slice_of(c->arguments[command->most_arguments])));
    return (!c->set || check_set_name(slice_of(c->set), BAD_REQUEST, &c->error)) &&
           options_check(options, command->options | COMMON_OPTIONS, command->name, &c->error);
}

static enum exit_status run(struct context *c) {
    if (option(c, OPT_HELP) || option(c, OPT_VERSION)) {
        fputs(option(c, OPT_HELP) ? usage : "matchctl " MATCHD_VERSION "\n", stdout);
        return EXIT_FOUND;
    }
    if (!c->options->word_count) {
        fputs(usage, stderr);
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
