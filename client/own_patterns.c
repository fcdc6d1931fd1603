/* The patterns are read into a definition by the daemon's own code, so a file means here what it means to put. */
#include "client/own_patterns.h"

#include <stdio.h>

#include "base/base64.h"
#include "base/utf8.h"
#include "client/field_flags.h"
#include "client/input.h"
#include "config/patterns.h"
#include "proto/reply.h"

/* Far past the daemon's usual limit, which gives the error for less. */
#define MAX_OWN_BYTES (32 * MIB)
#define USE_PUT "too many patterns to send with a request; store them as a set with matchctl put"

/* ---- Reading ---- */

/* A string that is empty counts as absent, as it does for put. */
static void select_file_options(struct fields *options, const struct fields *given) {
    fields_select(options, given, FIELDS_WITH(FILE_OPTION));
    for (field_mask rest = options->present; rest;) {
        enum field field = take_field(&rest);
        if (field_specs[field].type == TYPE_STRING && !options->values[field].text.length)
            options->present &= ~FIELD_BIT(field);
    }
}

static bool read_file(struct definition *definition, const struct options *options, struct pattern_file *file,
                      struct error *error) {
    struct buf contents = {0};
    size_t before = acm_list_size(definition->list) + definition->repeats;
    bool is_standard = strcmp(file->name, "-") == 0 || strcmp(file->name, "/dev/stdin") == 0;
    if (is_standard && options->word_count == 1 && !options->values[OPT_RECURSIVE])
        return FAIL(error, BAD_REQUEST, "with -f -, standard input has the patterns, so name the files to search");
    bool ok = input_read_file(is_standard ? "/dev/stdin" : file->name, false, 4 * GIB, &contents, error) &&
              (contents.length <= MAX_OWN_BYTES || FAIL(error, TOO_LARGE, "%s: " USE_PUT, file->name));
    ok = ok && patterns_read(definition, file, &contents, error);
    if (ok && acm_list_size(definition->list) + definition->repeats == before) {
        add_printable(file->warnings, slice_of(file->name));
        buf_text(file->warnings, ": the file has no patterns\n");
    }
    buf_free(&contents);
    return ok;
}

/* Those of -e come first, and then each file's. */
static bool read_patterns(struct definition *definition, const struct options *options, const struct fields *given,
                          struct buf *warnings, struct error *error) {
    struct pattern_file file = {.warnings = warnings};
    select_file_options(&file.options, given);
    for (struct slice rest = buf_slice(&options->own_repeated[OPT_PATTERN]); rest.length;)
        if (!definition_add(definition, slice_split(&rest, '\0'), &file.options, error))
            return FAIL_AT(error, "-e");
    for (struct slice rest = buf_slice(&options->own_repeated[OPT_FILE]); rest.length;) {
        file.name = slice_split(&rest, '\0').data;
        struct pattern_file named = file;
        enum file_format format = file_format_of(unpacked_name(file.name).text);
        if (!fields_have(&file.options, FIELD_FILE_FORMAT) && format != file_format_of(file.name))
            fields_set(&named.options, FIELD_FILE_FORMAT, (struct value){.number = format});
        if (!read_file(definition, options, &named, error))
            return false;
    }
    return true;
}

static void print_warnings(struct slice lines) {
    while (lines.length) {
        struct slice line = slice_split(&lines, '\n');
        fprintf(stderr, "matchctl: warning: %.*s\n", (int)line.length, line.data);
    }
}

static bool read_definition(struct definition *definition, const struct options *options, const struct fields *given,
                            struct error *error) {
    struct doubts doubts = {0};
    struct buf warnings = {0};
    if (!definition_start_unnamed(definition, given, SIZE_MAX, error))
        return false;
    definition->doubts = &doubts;
    bool ok =
        read_patterns(definition, options, given, &warnings, error) && patterns_read_allow(definition, given, error);
    definition->doubts = NULL;
    doubts_report_set(&doubts, definition->name, &warnings);
    print_warnings(buf_slice(&warnings));
    buf_free(&warnings);
    return ok;
}

/* ---- Writing ---- */

static void write_fields(struct buf *out, const struct fields *fields, field_mask mask) {
    for (field_mask rest = fields->present & mask; rest;) {
        enum field field = take_field(&rest);
        member_value(out, field, fields->values[field]);
    }
}

static void write_item(struct buf *out, const acm_list *list, size_t index) {
    struct fields keys;
    struct slice pattern = list_pattern(list, index, &keys);
    bool is_text = utf8_is_valid(pattern.data, pattern.length);
    if (is_text && !keys.present) {
        write_string(out, pattern);
        return;
    }
    buf_text(out, is_text ? "{\"pattern\":\"" : "{\"base64\":\"");
    (is_text ? write_escaped : base64_encode)(out, pattern);
    buf_char(out, '"');
    write_fields(out, &keys, keys.present);
    buf_char(out, '}');
}

static bool write_members(struct buf *out, const struct definition *definition, const struct fields *given,
                          struct error *error) {
    write_fields(out, &definition->options, REQUEST_SET_FIELDS);
    write_fields(out, given, HAS(ALLOW));
    buf_text(out, ",\"patterns\":[");
    for (size_t i = 0; i < acm_list_size(definition->list); i++) {
        buf_text(out, i ? "," : "");
        write_item(out, definition->list, i);
    }
    buf_char(out, ']');
    if (out->failed)
        return FAIL_NO_MEMORY(error);
    return out->length <= MAX_OWN_BYTES || FAIL(error, TOO_LARGE, USE_PUT);
}

bool add_own_patterns(struct buf *members, const struct options *options, struct error *error) {
    struct definition definition = {0};
    struct fields given = {0};
    struct buf allow = {0};
    bool ok = read_field_values(&given, options, OWN_PATTERN_FIELDS & ~HAS(ALLOW), error) &&
              read_field_list(&given, options, FIELD_ALLOW, &allow, error) &&
              read_definition(&definition, options, &given, error) &&
              write_members(members, &definition, &given, error);
    definition_free(&definition);
    buf_free(&allow);
    return ok;
}
