#include "client/options.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>

static const struct {
    const char *name;
    bool has_value;
    char letter;
    bool repeats;
} own[OWN_OPTIONS] = {
    [OPT_SERVER] = {"server", true, 's', false},
    [OPT_TOKEN_FILE] = {"token-file", true, 0, false},
    [OPT_CA] = {"ca", true, 0, false},
    [OPT_CERT] = {"cert", true, 0, false},
    [OPT_KEY] = {"key", true, 0, false},
    [OPT_JSON] = {"json", false, 0, false},
    [OPT_HELP] = {"help", false, 'h', false},
    [OPT_VERSION] = {"version", false, 0, false},
    [OPT_COLOR] = {"color", true, 0, false},
    [OPT_QUIET] = {"quiet", false, 'q', false},
    [OPT_PATTERN] = {"pattern", true, 'e', true},
    [OPT_FILE] = {"file", true, 'f', true},
    [OPT_JOBS] = {"jobs", true, 'j', false},
    [OPT_RECURSIVE] = {"recursive", false, 'r', false},
    [OPT_INCLUDE] = {"include", true, 0, true},
    [OPT_EXCLUDE] = {"exclude", true, 0, true},
    [OPT_BINARY] = {"binary", false, 0, false},
    [OPT_LINE] = {"line", false, 0, false},
    [OPT_AFTER] = {"after-context", true, 'A', false},
    [OPT_BEFORE] = {"before-context", true, 'B', false},
    [OPT_CONTEXT] = {"context", true, 'C', false},
    [OPT_FILES_WITH] = {"files-with-matches", false, 'l', false},
    [OPT_FILES_WITHOUT] = {"files-without-match", false, 'L', false},
    [OPT_SHOW_LABEL] = {"show-label", false, 0, false},
    [OPT_SHOW_DATA] = {"show-data", false, 0, false},
    [OPT_CONNECTIONS] = {"connections", true, 0, false},
    [OPT_DEPTH] = {"depth", true, 0, false},
    [OPT_SIZE] = {"size", true, 0, false},
    [OPT_SECONDS] = {"seconds", true, 0, false},
};

/* An option may be shortened to any prefix that is its alone. One that was in release 1 stays so, whatever is added. */
static const char *const release_1_names[] = {
    "server", "token-file",  "ca",        "cert",        "key",        "json",   "help",  "version",  "color",
    "quiet",  "connections", "depth",     "size",        "seconds",    "mode",   "words", "no-words", "labels",
    "limit",  "with",        "mask",      "case",        "allow",      "format", "label", "comment",  "encoding",
    "column", "no-trim",     "no-header", "replacement", "if-version", NULL};

enum { MAX_PREFIXES = 256 };
enum { FIRST_LONG = 256 }; /* getopt_long returns this plus the id */

static enum field field_of(enum option_id id) {
    return (enum field)((id - OWN_OPTIONS) / FLAG_FORMS);
}

static enum flag_form form_of(enum option_id id) {
    return id < OWN_OPTIONS ? FLAG_PLAIN : (enum flag_form)((id - OWN_OPTIONS) % FLAG_FORMS);
}

static bool has_value(enum option_id id) {
    return id < OWN_OPTIONS ? own[id].has_value : field_specs[field_of(id)].type != TYPE_FLAG;
}

/* 0 for none. */
static int letter_of(enum option_id id) {
    return id < OWN_OPTIONS ? own[id].letter : form_of(id) == FLAG_PLAIN ? field_specs[field_of(id)].letter : 0;
}

bool field_has_flag(enum field field, enum flag_form form, bool overrides) {
    const struct field_spec *spec = &field_specs[field];
    if (spec->uses & NO_FLAG)
        return false;
    if (form == FLAG_ITEM)
        return spec->item_flag != NULL;
    if (spec->type != TYPE_FLAG)
        return form == FLAG_PLAIN;
    if (field == FIELD_HEADER) /* true differs from absent where `columns` has only numbers */
        return true;
    return (overrides && (spec->uses & SET_OPTION) && (spec->uses & REQUEST_OPTION)) ||
           form == (spec->initial.number ? FLAG_NEGATED : FLAG_PLAIN);
}

struct short_text option_name(enum option_id id) {
    struct short_text name = {""};
    if (id >= OWN_OPTIONS && !field_has_flag(field_of(id), form_of(id), true))
        return name;
    const char *word = id < OWN_OPTIONS           ? own[id].name
                       : form_of(id) == FLAG_ITEM ? field_specs[field_of(id)].item_flag
                                                  : field_specs[field_of(id)].name;
    snprintf(name.text, sizeof name.text, "%s%s", form_of(id) == FLAG_NEGATED ? "no-" : "", word);
    for (char *at = name.text; (at = strchr(at, '_'));)
        *at = '-';
    return name;
}

/* The options as getopt_long takes them. */
struct grammar {
    struct short_text names[OPTIONS];
    char prefixes[MAX_PREFIXES][16];
    size_t prefix_count;
    struct option longs[OPTIONS + MAX_PREFIXES + 1];
    char letters[2 * OPTIONS + 2];
};

static struct option *add_prefixes(struct grammar *grammar, struct option whole, struct option *next) {
    for (size_t length = 1; whole.name[length]; length++) {
        size_t users = 0;
        for (const char *const *name = release_1_names; *name; name++)
            users += strncmp(*name, whole.name, length) == 0;
        if (users > 1)
            continue;
        *next = whole;
        next++->name = memcpy(grammar->prefixes[grammar->prefix_count++], whole.name, length);
    }
    return next;
}

static void fill_grammar(struct grammar *grammar) {
    struct option *next = grammar->longs;
    char *letter = stpcpy(grammar->letters, ":");
    for (enum option_id id = 0; id < OPTIONS; id++) {
        grammar->names[id] = option_name(id);
        if (grammar->names[id].text[0])
            *next++ = (struct option){grammar->names[id].text, has_value(id), NULL, (int)(FIRST_LONG + id)};
        if (letter_of(id))
            letter += sprintf(letter, "%c%s", letter_of(id), has_value(id) ? ":" : "");
    }
    for (const struct option *whole = grammar->longs, *end = next; whole < end; whole++)
        if (find_name(release_1_names, slice_of(whole->name)) >= 0)
            next = add_prefixes(grammar, *whole, next);
    *next = (struct option){0};
}

static bool unknown_option(const struct grammar *grammar, const char *word, struct error *error) {
    struct slice name = slice_from(slice_of(word), strspn(word, "-"));
    struct nearest nearest = {.wrong = slice_split(&name, '=')};
    for (enum option_id id = 0; id < OPTIONS; id++)
        if (grammar->names[id].text[0])
            nearest_offer(&nearest, grammar->names[id].text);
    return FAIL(
        error, BAD_REQUEST, "unknown option %s%s%s", QUOTE(slice_of(word)), nearest.best ? "; did you mean --" : "",
        nearest.best ? nearest.best : "; see matchctl --help, and put -- before a pattern that starts with a dash");
}

static bool store(struct options *options, enum option_id id, const char *value, struct error *error) {
    bool repeats = options->values[id] && has_value(id);
    options->values[id] = value;
    if (id < OWN_OPTIONS ? own[id].repeats : form_of(id) == FLAG_ITEM) {
        struct buf *all = id < OWN_OPTIONS ? &options->own_repeated[id] : &options->repeated[field_of(id)];
        buf_add(all, value, strlen(value) + 1);
        return !all->failed || FAIL_NO_MEMORY(error);
    }
    enum field_type type = id >= OWN_OPTIONS ? field_specs[field_of(id)].type : TYPE_STRING;
    bool is_list = type == TYPE_STRINGS || type == TYPE_NAMES || type == TYPE_PAIR;
    return !repeats || FAIL(error, BAD_REQUEST, "--%s is given twice%s", option_name(id).text,
                            is_list ? "; put commas between the values" : "");
}

bool options_read(struct options *options, int argc, char **argv, struct error *error) {
    static struct grammar grammar;
    fill_grammar(&grammar);
    *options = (struct options){0};
    for (int code; (code = getopt_long(argc, argv, grammar.letters, grammar.longs, NULL)) != -1;) {
        if (code == ':')
            return FAIL(error, BAD_REQUEST, "%s needs a value", argv[optind - 1]);
        if (code == '?')
            return unknown_option(
                &grammar, optopt && optopt < FIRST_LONG ? (char[]){'-', (char)optopt, 0} : argv[optind - 1], error);
        enum option_id id = code >= FIRST_LONG ? code - FIRST_LONG : 0;
        while (code < FIRST_LONG && letter_of(id) != code)
            id++;
        if (!store(options, id, has_value(id) ? optarg : "", error))
            return false;
    }
    options->words = argv + optind;
    options->word_count = argc - optind;
    return true;
}

static bool is_allowed(struct option_set allowed, enum option_id id) {
    if (id < OWN_OPTIONS)
        return (allowed.own | COMMON_OPTIONS) >> id & 1;
    return (allowed.fields & FIELD_BIT(field_of(id))) && field_has_flag(field_of(id), form_of(id), allowed.overrides);
}

bool options_check(const struct options *options, struct option_set allowed, const char *command, struct error *error) {
    for (enum option_id id = 0; id < OPTIONS; id++)
        if (options->values[id] && !is_allowed(allowed, id))
            return FAIL(error, BAD_REQUEST, "%s does not take --%s; see matchctl --help", command,
                        option_name(id).text);
    return true;
}

bool option_number(const struct options *options, enum option_id id, uint64_t least, uint64_t most, uint64_t *number,
                   struct error *error) {
    struct slice text = slice_of(options->values[id]);
    return !text.data || (slice_to_number(text, number) && *number >= least && *number <= most) ||
           FAIL(error, BAD_REQUEST, "--%s: expected %" PRIu64 " to %" PRIu64 ", not %s", option_name(id).text, least,
                most, QUOTE(text));
}
