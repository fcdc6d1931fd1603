/* The commands that send one request and show its reply. */
#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "base/base64.h"
#include "base/file.h"
#include "base/utf8.h"
#include "client/commands.h"

typedef void reply_printer(const json_t *reply);

static const json_t *member(const json_t *object, const char *key) {
    return json_object_get(object, key);
}

/* For one printf argument at a time. */
static struct short_text shown(const json_t *value) {
    struct short_text phrase;
    copy_printable(phrase.text, sizeof phrase.text, slice_of_json(value));
    return phrase;
}

/* The daemon knows an uploaded file only as "body", and names its options as the config does. */
static void name_file(const struct context *c, struct error *error) {
    if (slice_starts(slice_of(error->message), "body:"))
        error_set(error, error->code, "%s%s%s", input_path(c->arguments[0]), error->message + strlen("body"),
                  strstr(error->message, " set \"") ? " (for matchctl that is an option; see --help)" : "");
}

static enum exit_status finish(struct context *c, json_t *reply, reply_printer *print) {
    if (!reply) {
        name_file(c, &c->error);
        return EXIT_TROUBLE;
    }
    for (size_t i = 0; !option(c, OPT_JSON) && i < json_array_size(member(reply, "warnings")); i++) {
        struct error warning;
        error_set(&warning, NO_ERROR, "%s", json_string_value(json_array_get(member(reply, "warnings"), i)));
        name_file(c, &warning);
        error_locate(&warning, "warning");
        print_error(&warning);
    }
    (option(c, OPT_JSON) ? print_json : print)(reply);
    json_decref(reply);
    return EXIT_FOUND;
}

static enum exit_status simple(struct context *c, reply_printer *print) {
    return finish(c, send_request(&c->connection, json_pack("{ss}", "op", c->command), NULL, &c->error), print);
}

/* A row for each object in the reply's `sets`. Keys that end in `bytes` are shown as sizes. */
static void print_set_table(const json_t *reply, const char *headings, const char *const *keys) {
    struct table table = {.headings = headings};
    for (size_t i = 0; i < json_array_size(member(reply, "sets")); i++) {
        const json_t *set = json_array_get(member(reply, "sets"), i);
        for (const char *const *key = keys; *key; key++) {
            if (strstr(*key, "bytes"))
                table_size(&table, json_number_value(member(set, *key)));
            else
                table_value(&table, member(set, *key));
        }
    }
    table_print(&table);
}

/* ---- Reading ---- */

static void print_sets(const json_t *reply) {
    print_set_table(reply, "NAME\t>PATTERNS\tCASE\tWORDS\tMODE\tSOURCE\t>MEMORY\tENGINE\tVERSION\tLABELS",
                    (const char *const[]){"name", "patterns", "case", "words", "mode", "source", "memory_bytes",
                                          "engine", "version", "labels", NULL});
}

enum exit_status command_sets(struct context *c) {
    return simple(c, print_sets);
}

static void print_requests(json_t *requests) {
    struct table table = {.headings = "OPERATION\tOUTCOME\t>REQUESTS"};
    for (void *op = json_object_iter(requests); op; op = json_object_iter_next(requests, op)) {
        json_t *outcomes = json_object_iter_value(op);
        for (void *at = json_object_iter(outcomes); at; at = json_object_iter_next(outcomes, at)) {
            if (!json_integer_value(json_object_iter_value(at)))
                continue;
            table_text(&table, slice_of(json_object_iter_key(op)));
            table_text(&table, slice_of(json_object_iter_key(at)));
            table_value(&table, json_object_iter_value(at));
        }
    }
    table_print(&table);
}

static void print_stats(const json_t *reply) {
    struct table table = {.headings = "COUNTER\t>VALUE"};
    json_t *all = (json_t *)reply;
    for (void *at = json_object_iter(all); at; at = json_object_iter_next(all, at)) {
        if (json_is_integer(json_object_iter_value(at))) {
            table_text(&table, slice_of(json_object_iter_key(at)));
            table_value(&table, json_object_iter_value(at));
        }
    }
    table_print(&table);
    putchar('\n');
    print_requests(json_object_get(reply, "requests"));
    putchar('\n');
    print_set_table(reply, "SET\t>SCANNED\t>MATCHES\t>MEMORY",
                    (const char *const[]){"name", "bytes", "matches", "memory_bytes", NULL});
}

enum exit_status command_stats(struct context *c) {
    return simple(c, print_stats);
}

static void print_ping(const json_t *reply) {
    printf("matchd %s\n", shown(member(reply, "server")).text);
}

enum exit_status command_ping(struct context *c) {
    return simple(c, print_ping);
}

static void take_pattern(void *context, json_t *item) {
    const struct context *c = context;
    struct buf line = {0};
    if (option(c, OPT_JSON)) { /* as `put --format jsonl` reads them */
        json_object_set(item, "base64", json_object_get(item, "pattern_base64"));
        json_object_del(item, "pattern_base64");
        json_object_del(item, "index");
        print_json(item);
        return;
    }
    add_pattern(&line, item);
    buf_text(&line, member(item, "label") || member(item, "replacement") ? "\t" : "");
    add_printable(&line, slice_of_json(member(item, "label")));
    buf_text(&line, member(item, "replacement") ? "\t" : "");
    add_printable(&line, slice_of_json(member(item, "replacement")));
    printf("%.*s\n", (int)line.length, buf_slice(&line).data);
    buf_free(&line);
}

enum exit_status command_patterns(struct context *c) {
    struct short_text first = {""};
    for (json_int_t from = 0; from >= 0;) {
        json_t *reply = send_request(
            &c->connection, json_pack("{sssssIsi}", "op", "patterns", "set", c->set, "from", from, "limit", 10000),
            &(struct item_sink){take_pattern, c}, &c->error);
        if (!reply)
            return EXIT_TROUBLE;
        struct short_text version = shown(member(reply, "version"));
        first = from ? first : version;
        from = member(reply, "next") ? json_integer_value(member(reply, "next")) : -1;
        json_decref(reply);
        if (strcmp(first.text, version.text) != 0) {
            error_set(&c->error, CONFLICT, "the set changed while it was being listed; run this again");
            return EXIT_TROUBLE;
        }
    }
    return EXIT_FOUND;
}

/* ---- Changing ---- */

static void print_reload(const json_t *reply) {
    print_set_table(reply, "NAME\tVERSION\tREBUILT", (const char *const[]){"name", "version", "rebuilt", NULL});
}

enum exit_status command_reload(struct context *c) {
    return simple(c, print_reload);
}

static void print_edit(const json_t *reply) {
    static const char *const changes[] = {"added", "removed"};
    printf("%s: ", shown(member(reply, "set")).text);
    for (size_t i = 0; i < COUNT_OF(changes); i++)
        if (member(reply, changes[i]))
            printf("%" JSON_INTEGER_FORMAT " %s, now ", json_integer_value(member(reply, changes[i])), changes[i]);
    if (member(reply, "version"))
        printf("%" JSON_INTEGER_FORMAT " patterns, version %s\n", json_integer_value(member(reply, "patterns")),
               shown(member(reply, "version")).text);
    else
        puts("deleted");
}

static void add_parameter(struct buf *target, const char *name, struct slice value) {
    if (!value.data)
        return;
    buf_printf(target, "%s=", name);
    for (size_t i = 0; i < value.length; i++)
        buf_printf(target, isalnum((uint8_t)value.data[i]) ? "%c" : "%%%02X", (uint8_t)value.data[i]);
    buf_char(target, '&');
}

/* A query has a list either with commas or an item at a time. With --phrase, --allow is split as the daemon would. */
static void add_allow(struct buf *target, const struct context *c) {
    static const char item[] = "allow%5B%5D";
    struct slice list = slice_of(option(c, OPT_ALLOW));
    if (!option(c, OPT_PHRASE)) {
        add_parameter(target, "allow", list);
        return;
    }
    for (struct slice rest = list; list.length && rest.data;)
        add_parameter(target, item, slice_trim(slice_split(&rest, ',')));
    for (struct slice rest = buf_slice(&c->options->repeated[OPT_PHRASE]); rest.length;)
        add_parameter(target, item, slice_split(&rest, '\0'));
}

static const char *format_of(const char *path) {
    static const char *const formats[][2] = {{".csv", "csv"},     {".tsv", "tsv"},      {".json", "json"},
                                             {".jsonl", "jsonl"}, {".ndjson", "jsonl"}, {".hex", "hex"}};
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && i < COUNT_OF(formats); i++)
        if (strcasecmp(dot, formats[i][0]) == 0)
            return formats[i][1];
    return NULL;
}

enum exit_status command_put(struct context *c) {
    static const struct {
        enum option_id id;
        const char *name, *value; /* a flag has its value here */
    } parameters[] = {{OPT_CASE, "case", NULL},           {OPT_MODE, "mode", NULL},
                      {OPT_WORDS, "words", "true"},       {OPT_LABEL, "label", NULL},
                      {OPT_COMMENT, "comment", NULL},     {OPT_ENCODING, "encoding", NULL},
                      {OPT_COLUMN, "column", NULL},       {OPT_NO_TRIM, "trim", "false"},
                      {OPT_NO_HEADER, "header", "false"}, {OPT_IF_VERSION, "if_version", NULL}};
    const char *path = input_path(c->arguments[0]);
    struct buf target = {0}, body = {0};
    json_t *reply = NULL;
    buf_printf(&target, "/v1/sets/%s?", c->set);
    add_parameter(&target, "format", slice_of(option(c, OPT_FORMAT) ? option(c, OPT_FORMAT) : format_of(path)));
    add_allow(&target, c);
    for (size_t i = 0; i < COUNT_OF(parameters); i++)
        if (option(c, parameters[i].id))
            add_parameter(&target, parameters[i].name,
                          slice_of(parameters[i].value ? parameters[i].value : option(c, parameters[i].id)));
    if (file_read(path, 4 * GIB, &body, BAD_REQUEST, &c->error) && (!target.failed || FAIL_NO_MEMORY(&c->error)))
        reply = send_put(&c->connection, buf_slice(&target), buf_slice(&body), &c->error);
    buf_free(&target);
    buf_free(&body);
    return finish(c, reply, print_edit);
}

static bool append_pattern(struct context *c, json_t *patterns, struct slice pattern) {
    struct buf encoded = {0};
    base64_encode(&encoded, pattern);
    json_t *item = json_pack("{ss%}", "base64", buf_slice(&encoded).data, encoded.length);
    buf_free(&encoded);
    return (json_array_append_new(patterns, item) == 0 || FAIL_NO_MEMORY(&c->error)) &&
           option_member(c->options, OPT_LABEL, item, "label", &c->error) &&
           option_member(c->options, OPT_REPLACEMENT, item, "replacement", &c->error);
}

static bool append_input_lines(struct context *c, json_t *patterns) {
    struct buf input = {0};
    bool ok = file_read(input_path(NULL), 64 * MIB, &input, BAD_REQUEST, &c->error);
    struct slice rest = buf_slice(&input);
    if (ok && (!utf8_is_valid(rest.data, rest.length) || memchr(rest.data, 0, rest.length)))
        ok = FAIL(&c->error, BAD_REQUEST, "standard input is not UTF-8 text; convert it with iconv, or use put");
    for (size_t i = 0; i < input.length; i++)
        input.data[i] = (char)(input.data[i] == '\r' ? '\n' : input.data[i]);
    while (ok && rest.length) {
        struct slice line = utf8_trim(slice_split(&rest, '\n'));
        ok = !line.length || append_pattern(c, patterns, line);
    }
    buf_free(&input);
    return ok;
}

enum exit_status command_edit(struct context *c) {
    json_t *request = json_pack("{ssss}", "op", c->command, "set", c->set);
    bool ok = option_member(c->options, OPT_IF_VERSION, request, "if_version", &c->error);
    if (ok && strcmp(c->command, "delete") != 0) {
        json_t *patterns = json_array();
        ok = (json_object_set_new(request, "patterns", patterns) == 0 || FAIL_NO_MEMORY(&c->error)) &&
             (c->argument_count || append_input_lines(c, patterns));
        for (size_t i = 0; ok && i < c->argument_count; i++)
            ok = append_pattern(c, patterns, slice_of(c->arguments[i]));
    }
    if (!ok)
        json_decref(request);
    return finish(c, ok ? send_request(&c->connection, request, NULL, &c->error) : NULL, print_edit);
}
