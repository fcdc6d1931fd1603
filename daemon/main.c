/* matchd: reads the command-line arguments, loads everything, and then checks or serves. */
#include <getopt.h>
#include <malloc.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "config/preview.h"
#include "daemon/net/server.h"
#include "daemon/postgres/postgres_store.h"
#include "daemon/sets/file_store.h"
#include "daemon/telemetry/log.h"
#include "proto/decode.h"

static const char usage[] =
    "Usage: matchd [-c FILE] [--listen ADDRESS]... [--patterns FILE]... [--workers N] [--check]\n"
    "\n"
    "Finds literal patterns in text for clients that speak JSON lines or HTTP.\n"
    "\n"
    "  -c, --config FILE     read this config; see matchd.json(5)\n"
    "      --listen ADDRESS  127.0.0.1:7411 (the default), [::1]:7411 or unix:PATH; port 0 picks a free one\n"
    "      --patterns FILE   serve this file as a set named after it, less its extension\n"
    "      --workers N       threads that serve; the default is one for each CPU\n"
    "      --check           load everything, report each set, and exit with 0 or 1\n"
    "      --help, --version\n"
    "\n"
    "With neither -c nor --patterns it serves the set \"demo\" (he, she, hers, his):\n"
    "  curl 'http://127.0.0.1:7411/v1/match?text=ahishers'\n"
    "SIGHUP reloads. SIGTERM finishes the work in progress and exits.\n";

enum action { SERVE, CHECK, HELP, VERSION, MISUSE };

static enum action read_args(int argc, char **argv, struct cli_args *args) {
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},   {"listen", required_argument, NULL, 'l'},
        {"patterns", required_argument, NULL, 'p'}, {"workers", required_argument, NULL, 'w'},
        {"check", no_argument, NULL, 'k'},          {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},        {0}};
    enum action action = SERVE;
    uint64_t number;
    for (int option; (option = getopt_long(argc, argv, "c:h", options, NULL)) != -1;) {
        if (option == 'c')
            args->config_path = optarg;
        else if (option == 'l')
            args->listen[args->listen_count++] = optarg;
        else if (option == 'p')
            args->patterns[args->pattern_count++] = optarg;
        else if (option == 'k')
            action = CHECK;
        else if (option != 'w')
            return option == 'h' ? HELP : option == 'v' ? VERSION : MISUSE;
        else if (slice_to_number(slice_of(optarg), &number) && number >= 1 && number <= MAX_WORKERS)
            args->workers = number;
        else
            return log_error("--workers: expected 1 to %d, not %s", MAX_WORKERS, QUOTE(slice_of(optarg))), MISUSE;
    }
    if (optind < argc)
        log_error("unexpected argument %s; a config goes after -c, and a pattern file after --patterns",
                  QUOTE(slice_of(argv[optind])));
    return optind < argc ? MISUSE : action;
}

static size_t usable_cpus(void) {
    cpu_set_t cpus;
    return sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? (size_t)CPU_COUNT(&cpus) : 1;
}

static void prepare_process(void) {
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur < files.rlim_max) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* Fixed thresholds: anything large goes back to the system when it is freed, and a scan's working memory, which
     * a stream takes and frees for every chunk, does not. */
    mallopt(M_MMAP_THRESHOLD, (int)MIB);
    mallopt(M_TRIM_THRESHOLD, (int)(4 * MIB));
    init_json();
    decode_init(cpu_level());
}

static bool load(struct registry *registry, struct listeners *listeners, bool checking, struct error *error) {
    struct config config;
    if (!cpu_variable_is_valid())
        return FAIL(error, INVALID_CONFIG, CPU_VARIABLE " must be c, avx2, avx512 or neon");
    bool ok =
        config_load(&config, registry->args, error) && listeners_plan(listeners, &config, error) &&
        (metrics_init(registry->metrics, config.workers ? config.workers : usable_cpus()) || FAIL_NO_MEMORY(error));
    for (size_t i = 0; i < listeners->count; i++)
        if (!address_is_local(&listeners->all[i].address))
            registry->exposed = address_text(&listeners->all[i].address);
    if (ok)
        registry->store = config.store.postgres ? postgres_store_new(registry, &config, error) : file_store_new(error);
    ok = ok && registry->store && registry_start(registry, &config, checking, error);
    config_free(&config);
    return ok;
}

static void print_set(const struct set_version *set) {
    struct buf preview = {0};
    puts(set_version_summary(set).text);
    preview_patterns(&preview, set->definition.list);
    fflush(stdout); /* which is for programs, and stays a line for each set */
    if (preview.length && buf_string(&preview))
        fprintf(stderr, "  first: %s\n", preview.data);
    buf_free(&preview);
}

static bool run(const struct cli_args *args, bool checking) {
    struct metrics metrics = {0};
    struct registry registry = {.args = args, .metrics = &metrics};
    struct listeners listeners = {0};
    struct error error;
    prepare_process();
    if (!checking)
        server_prepare_signals();
    bool ok = load(&registry, &listeners, checking, &error);
    for (size_t i = 0; ok && i < registry.current.catalog.count; i++) {
        if (checking)
            print_set(registry.current.catalog.sets[i]);
        else
            log_info("%s", set_version_summary(registry.current.catalog.sets[i]).text);
    }
    if (ok && checking)
        puts("ok");
    if (ok && !checking) {
        log_info("matchd " MATCHD_VERSION ", workers %zu, CPU level %s", metrics.workers, cpu_level_names[cpu_level()]);
        ok = server_run(&registry, &listeners, &error);
    }
    if (!ok)
        log_error("%s", error.message);
    listeners_close(&listeners);
    if (registry.store && !registry.store->kind->close(registry.store)) {
        fflush(stdout);
        _exit(!ok); /* without the libraries' clean-up, as a thread is still in them */
    }
    registry_free(&registry);
    metrics_free(&metrics);
    return ok;
}

int main(int argc, char **argv) {
    const char **lists = calloc(2 * (size_t)argc, sizeof *lists);
    if (!lists)
        return 1;
    struct cli_args args = {.listen = lists, .patterns = lists + argc};
    log_init();
    enum action action = read_args(argc, argv, &args);
    int status = action == MISUSE ? 2 : 0;
    if (action == MISUSE)
        fputs("Try matchd --help.\n", stderr);
    else if (action == HELP || action == VERSION)
        fputs(action == HELP ? usage : "matchd " MATCHD_VERSION "\n", stdout);
    else
        status = !run(&args, action == CHECK);
    free((void *)lists);
    return status;
}
