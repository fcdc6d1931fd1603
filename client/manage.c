/* The commands that send one request and show its reply. */
#include <ctype.h>
#include <stdio.h>

#include "base/base64.h"
#include "base/file.h"
#include "base/utf8.h"
#include "client/commands.h"
#include "client/field_flags.h"
#include "client/input.h"
#include "options/file_format.h"
#include "proto/reply.h"

typedef void reply_printer(const json_t *reply);

static const json_t *member(const json_t *object, const char *key) {
    return json_object_get(object, key);
}

/* A JSON string, made safe for a terminal. */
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

static bool is_text_option(const char *key) {
    enum field field = request_field_named(slice_of(key));
    return field != FIELDS && (field_specs[field].uses & SET_OPTION) && type_is_text(field_specs[field].type);
}

/* As JSON, so that "" and "-" can be told from the dash that stands for the default. */
static void table_json(struct table *table, const json_t *value) {
    struct buf text = {0};
    add_json(&text, value);
    table_text(table, buf_slice(&text));
    buf_free(&text);
}

/* A row for each object in the reply's `sets`. Keys that end in `bytes` are shown as sizes. */
static void print_set_table(const json_t *reply, const char *headings, const char *const *keys) {
    struct table table = {.headings = headings};
    for (size_t i = 0; i < json_array_size(member(reply, "sets")); i++) {
        const json_t *set = json_array_get(member(reply, "sets"), i);
        for (const char *const *key = keys; *key; key++) {
            if (strstr(*key, "bytes"))
                table_size(&table, json_number_value(member(set, *key)));
            else if (member(set, *key) && is_text_option(*key))
                table_json(&table, member(set, *key));
            else
                table_value(&table, member(set, *key));
        }
    }
    table_print(&table);
}

/* ---- Reading ---- */

/* Whether the sets' table needs a column for this option. */
static bool is_worth_showing(const json_t *sets, enum field option) {
    const struct field_spec *spec = &field_specs[option];
    bool shows = spec->always_shown;
    struct buf usual = {0}, own = {0};
    if (spec->initial.text.data || !type_is_text(spec->type))
        member_value(&usual, option, spec->initial);
    for (size_t i = 0; !shows && i < json_array_size(sets); i++) {
        const json_t *value = member(json_array_get(sets, i), spec->name);
        own.length = 0;
        write_key(&own, spec->name);
        add_json(&own, value);
        shows = value && !slice_equal(buf_slice(&own), buf_slice(&usual));
    }
    buf_free(&usual);
    buf_free(&own);
    return shows;
}

static void print_sets(const json_t *reply) {
    static const char *const last_keys[] = {"source", "memory_bytes", "engine", "version", "labels", NULL};
    const char *keys[MAX_COLUMNS + 1] = {"name", "patterns"};
    size_t count = 2;
    struct buf headings = {0};
    buf_text(&headings, "NAME\t>PATTERNS\t");
    for (field_mask rest = FIELDS_WITH(SET_OPTION); rest;) {
        enum field option = take_field(&rest);
        if (!is_worth_showing(member(reply, "sets"), option))
            continue;
        keys[count++] = field_specs[option].name;
        for (const char *at = field_specs[option].name; *at; at++)
            buf_char(&headings, (char)toupper(*at));
        buf_char(&headings, '\t');
    }
    memcpy(keys + count, last_keys, sizeof last_keys);
    buf_text(&headings, "SOURCE\t>MEMORY\tENGINE\tVERSION\tLABELS");
    if (buf_string(&headings))
        print_set_table(reply, headings.data, keys);
    buf_free(&headings);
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

static void print_store(const json_t *store) {
    const json_t *problems = member(store, "problems");
    struct buf text = {0};
    buf_printf(&text, "\nstore: %s%s, stale for %lld s\n", shown(member(store, "state")).text,
               json_is_true(member(store, "ready")) ? "" : ", not ready",
               json_integer_value(member(store, "stale_seconds")));
    for (size_t i = 0; i <= json_array_size(problems); i++) {
        const json_t *message = i ? member(json_array_get(problems, i - 1), "message") : member(store, "error");
        if (!message)
            continue;
        buf_text(&text, "  ");
        add_printable(&text, slice_of_json(message));
        buf_char(&text, '\n');
    }
    fwrite(buf_slice(&text).data, 1, text.length, stdout);
    buf_free(&text);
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
    if (member(reply, "store"))
        print_store(member(reply, "store"));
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

static void add_printable_json(struct buf *to, const json_t *value) {
    struct buf text = {0};
    add_json(&text, value);
    add_printable(to, buf_slice(&text));
    buf_free(&text);
}

/* A cell for each key, up to the last that the pattern has. A flag is shown by its name. */
static void add_key_cells(struct buf *line, const json_t *item) {
    static const char *const keys[] = {"label", "replacement", "edges", "exact", "data"};
    size_t count = COUNT_OF(keys);
    while (count && !member(item, keys[count - 1]))
        count--;
    for (size_t i = 0; i < count; i++) {
        const json_t *value = member(item, keys[i]);
        buf_char(line, '\t');
        if (value && strcmp(keys[i], "data") == 0) {
            add_printable_json(line, value);
            continue;
        }
        add_printable(line, json_is_true(value) ? slice_of(keys[i]) : slice_of_json(value));
        for (size_t k = 0; k < json_array_size(value); k++)
            buf_printf(line, "%s%s", k ? "," : "", shown(json_array_get(value, k)).text);
    }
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
    add_key_cells(&line, item);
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
    static const char *const changes[] = {"added", "updated", "removed"};
    const char *now = member(reply, "added") || member(reply, "removed") ? "now " : "";
    printf("%s: ", shown(member(reply, "set")).text);
    for (size_t i = 0; i < COUNT_OF(changes); i++)
        if (member(reply, changes[i]))
            printf("%" JSON_INTEGER_FORMAT " %s, ", json_integer_value(member(reply, changes[i])), changes[i]);
    if (member(reply, "version"))
        printf("%s%" JSON_INTEGER_FORMAT " patterns, version %s\n", now, json_integer_value(member(reply, "patterns")),
               shown(member(reply, "version")).text);
    else
        puts("deleted");
    struct buf preview = {0};
    add_printable(&preview, slice_of_json(member(reply, "preview")));
    fflush(stdout); /* which is for programs, and stays a line for each set */
    if (preview.length && buf_string(&preview))
        fprintf(stderr, "  first: %s\n", preview.data);
    buf_free(&preview);
}

enum exit_status command_put(struct context *c) {
    const char *path = input_path(c->arguments[0]);
    struct buf target = {0}, body = {0};
    json_t *reply = NULL;
    buf_printf(&target, "/v1/sets/%s?", c->set);
    if (!option(c, field_option(FIELD_FILE_FORMAT, FLAG_PLAIN)))
        buf_printf(&target, "format=%s&",
                   field_specs[FIELD_FILE_FORMAT].choices[file_format_of(unpacked_name(path).text)]);
    add_field_parameters(&target, c->options, c->fields);
    if (input_read_file(path, option(c, OPT_BINARY), 4 * GIB, &body, &c->error) &&
        (!target.failed || FAIL_NO_MEMORY(&c->error)))
        reply = send_put(&c->connection, buf_slice(&target), buf_slice(&body), &c->error);
    buf_free(&target);
    buf_free(&body);
    return finish(c, reply, print_edit);
}

/* A request being written, up to the end of its list of patterns. */
struct edit {
    struct buf line;
    struct buf keys; /* the members that each pattern gets */
    size_t count;
};

static void append_pattern(struct edit *edit, struct slice pattern) {
    buf_text(&edit->line, edit->count++ ? ",{\"base64\":\"" : "{\"base64\":\"");
    base64_encode(&edit->line, pattern);
    buf_char(&edit->line, '"');
    buf_add(&edit->line, edit->keys.data, edit->keys.length);
    buf_char(&edit->line, '}');
}

static bool append_input_lines(struct context *c, struct edit *edit) {
    struct buf input = {0};
    bool ok = file_read(input_path(NULL), 64 * MIB, &input, BAD_REQUEST, &c->error);
    struct slice rest = buf_slice(&input);
    if (ok && (!utf8_is_valid(rest.data, rest.length) || memchr(rest.data, 0, rest.length)))
        ok = FAIL(&c->error, BAD_REQUEST, "standard input is not UTF-8 text; convert it with iconv, or use put");
    for (size_t i = 0; i < input.length; i++)
        input.data[i] = (char)(input.data[i] == '\r' ? '\n' : input.data[i]);
    while (ok && rest.length) {
        struct slice line = utf8_trim(slice_split(&rest, '\n'));
        if (line.length)
            append_pattern(edit, line);
    }
    buf_free(&input);
    return ok;
}

/* The value of --data is parsed first, since it goes into the request as JSON. */
static bool append_data(struct context *c, struct edit *edit) {
    const char *text = option(c, field_option(FIELD_DATA, FLAG_PLAIN));
    if (!text)
        return true;
    json_t *data = parse_json_data(slice_of(text), &c->error);
    if (!data)
        return FAIL_AT(&c->error, "--data takes JSON, such as 7, '\"text\"' or '{\"id\":7}'");
    write_key(&edit->keys, "data");
    add_json(&edit->keys, data);
    json_decref(data);
    return true;
}

static bool append_patterns(struct context *c, struct edit *edit) {
    if (!append_data(c, edit) ||
        !add_field_members(&edit->keys, c->options, c->fields & FIELDS_WITH(PATTERN_KEY) & ~HAS(DATA), &c->error))
        return false;
    buf_text(&edit->line, ",\"patterns\":[");
    for (size_t i = 0; i < c->argument_count; i++)
        append_pattern(edit, slice_of(c->arguments[i]));
    bool ok = c->argument_count || append_input_lines(c, edit);
    buf_char(&edit->line, ']');
    return ok;
}

enum exit_status command_edit(struct context *c) {
    struct edit edit = {0};
    buf_printf(&edit.line, "{\"op\":\"%s\",\"set\":\"%s\"", c->command, c->set);
    bool ok = add_field_members(&edit.line, c->options, c->fields & ~FIELDS_WITH(PATTERN_KEY), &c->error) &&
              (!(c->fields & HAS(PATTERNS)) || append_patterns(c, &edit));
    reply_close(&edit.line);
    json_t *reply = ok ? send_request_line(&c->connection, &edit.line, NULL, &c->error) : NULL;
    buf_free(&edit.line);
    buf_free(&edit.keys);
    return finish(c, reply, print_edit);
}
