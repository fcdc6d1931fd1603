#include "client/options.h"

#include <getopt.h>
#include <inttypes.h>

/* An option may be shortened to any prefix that is its alone, so a new name must not start as an older one does. */
static const struct {
    const char *name;
    bool has_value;
    char letter;
} table[OPTIONS] = {
    [OPT_SERVER] = {"server", true, 's'},
    [OPT_TOKEN_FILE] = {"token-file", true, 0},
    [OPT_CA] = {"ca", true, 0},
    [OPT_CERT] = {"cert", true, 0},
    [OPT_KEY] = {"key", true, 0},
    [OPT_JSON] = {"json", false, 0},
    [OPT_HELP] = {"help", false, 'h'},
    [OPT_VERSION] = {"version", false, 0},
    [OPT_MODE] = {"mode", true, 0},
    [OPT_WORDS] = {"words", false, 'w'},
    [OPT_NO_WORDS] = {"no-words", false, 0},
    [OPT_LABELS] = {"labels", true, 0},
    [OPT_ONLY_LABEL] = {"only-label", true, 0},
    [OPT_LIMIT] = {"limit", true, 'm'},
    [OPT_COLOR] = {"color", true, 0},
    [OPT_QUIET] = {"quiet", false, 'q'},
    [OPT_WITH] = {"with", true, 0},
    [OPT_MASK] = {"mask", true, 0},
    [OPT_CASE] = {"case", true, 0},
    [OPT_ALLOW] = {"allow", true, 0},
    [OPT_PHRASE] = {"phrase", true, 0},
    [OPT_FORMAT] = {"format", true, 0},
    [OPT_COMMENT] = {"comment", true, 0},
    [OPT_ENCODING] = {"encoding", true, 0},
    [OPT_COLUMN] = {"column", true, 0},
    [OPT_NO_TRIM] = {"no-trim", false, 0},
    [OPT_NO_HEADER] = {"no-header", false, 0},
    [OPT_LABEL] = {"label", true, 0},
    [OPT_REPLACEMENT] = {"replacement", true, 0},
    [OPT_IF_VERSION] = {"if-version", true, 0},
    [OPT_CONNECTIONS] = {"connections", true, 0},
    [OPT_DEPTH] = {"depth", true, 0},
    [OPT_SIZE] = {"size", true, 0},
    [OPT_SECONDS] = {"seconds", true, 0},
};

enum { FIRST_LONG = 256 };

static bool unknown_option(const char *word, struct error *error) {
    struct slice name = slice_from(slice_of(word), strspn(word, "-"));
    struct nearest nearest = {.wrong = slice_split(&name, '=')};
    for (size_t id = 0; id < OPTIONS; id++)
        nearest_offer(&nearest, table[id].name);
    return FAIL(
        error, BAD_REQUEST, "unknown option %s%s%s", QUOTE(slice_of(word)), nearest.best ? "; did you mean --" : "",
        nearest.best ? nearest.best : "; see matchctl --help, and put -- before a pattern that starts with a dash");
}

static bool store(struct options *options, int id, const char *value, struct error *error) {
    if (id == OPT_ONLY_LABEL || id == OPT_PHRASE)
        buf_add(&options->repeated[id], value, strlen(value) + 1);
    else if (options->values[id] && table[id].has_value)
        return FAIL(error, BAD_REQUEST, "--%s is given twice%s", table[id].name,
                    id == OPT_LABELS || id == OPT_ALLOW ? "; put commas between the values" : "");
    options->values[id] = value;
    return !options->repeated[id].failed || FAIL_NO_MEMORY(error);
}

bool options_read(struct options *options, int argc, char **argv, struct error *error) {
    struct option longs[OPTIONS + 1] = {0};
    for (int id = 0; id < OPTIONS; id++)
        longs[id] = (struct option){table[id].name, table[id].has_value, NULL, FIRST_LONG + id};
    *options = (struct options){0};
    for (int code; (code = getopt_long(argc, argv, ":s:hwm:q", longs, NULL)) != -1;) {
        if (code == ':')
            return FAIL(error, BAD_REQUEST, "%s needs a value", argv[optind - 1]);
        if (code == '?')
            return unknown_option(optopt && optopt < FIRST_LONG ? (char[]){'-', (char)optopt, 0} : argv[optind - 1],
                                  error);
        int id = code >= FIRST_LONG ? code - FIRST_LONG : 0;
        while (code < FIRST_LONG && table[id].letter != code)
            id++;
        if (!store(options, id, table[id].has_value ? optarg : "", error))
            return false;
    }
    options->words = argv + optind;
    options->word_count = argc - optind;
    return true;
}

bool options_check(const struct options *options, uint64_t allowed, const char *command, struct error *error) {
    for (size_t id = 0; id < OPTIONS; id++)
        if (options->values[id] && !(allowed >> id & 1))
            return FAIL(error, BAD_REQUEST, "%s does not take --%s; see matchctl --help", command, table[id].name);
    return true;
}

bool option_number(const struct options *options, enum option_id id, uint64_t most, uint64_t *number,
                   struct error *error) {
    struct slice text = slice_of(options->values[id]);
    return !text.data || (slice_to_number(text, number) && *number >= 1 && *number <= most) ||
           FAIL(error, BAD_REQUEST, "--%s: expected 1 to %" PRIu64 ", not %s", table[id].name, most, QUOTE(text));
}

bool option_member(const struct options *options, enum option_id id, json_t *request, const char *key,
                   struct error *error) {
    return !options->values[id] || json_object_set_new(request, key, json_string(options->values[id])) == 0 ||
           FAIL(error, BAD_REQUEST, "--%s must be UTF-8", table[id].name);
}
