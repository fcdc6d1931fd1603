#include "config/sets.h"

#include <unistd.h>

#include "base/file.h"
#include "config/expand.h"
#include "config/keys.h"
#include "config/patterns.h"

/* The set being read is always the last. */
static struct definition *current(const struct set_reader *reader) {
    return &reader->definitions[reader->count - 1];
}

/* `set` has its options, and may be NULL. */
static bool start_set(struct set_reader *reader, struct slice name, const json_t *set, struct error *error) {
    if (!ARRAY_RESERVE(reader->definitions, reader->capacity, reader->count + 1))
        return FAIL_NO_MEMORY(error);
    reader->count++;
    return definition_start_json(current(reader), name, set, reader->max_set_bytes, error);
}

static bool load_file(struct set_reader *reader, struct pattern_file *file, const char *path, struct error *error) {
    struct buf contents = {0};
    file->name = path;
    file->warnings = reader->warnings;
    /* UTF-16, hex and JSON take more room than the patterns that they hold. */
    size_t limit = MIN(reader->max_set_bytes, SIZE_MAX / 8) * 4 + 64 * MIB;
    bool ok = file_read(path, limit, &contents, INVALID_CONFIG, error) &&
              patterns_read(current(reader), file, &contents, error);
    buf_free(&contents);
    return ok;
}

/* expand_glob ends the path of a directory with a slash. */
static bool is_directory(const char *path) {
    return path[strlen(path) - 1] == '/';
}

static bool load_glob(struct set_reader *reader, struct pattern_file *file, const char *pattern, struct error *error) {
    glob_t found;
    bool ok = expand_glob(reader->directory, pattern, &found, error);
    if (ok && !found.gl_pathc)
        buf_printf(reader->warnings, "set %s: no file matches %s\n", current(reader)->name, QUOTE(slice_of(pattern)));
    for (size_t i = 0; ok && i < found.gl_pathc; i++)
        ok = is_directory(found.gl_pathv[i]) || load_file(reader, file, found.gl_pathv[i], error);
    globfree(&found);
    return ok;
}

/* Unlike other strings, a file option cannot be empty or hold a NUL. */
static bool check_texts(const json_t *item, field_mask options, struct error *error) {
    while (options) {
        const struct field_spec *spec = &field_specs[take_field(&options)];
        const char *text;
        if (spec->type == TYPE_STRING && !key_text(item, spec->name, &text, error))
            return false;
    }
    return true;
}

static bool read_file_options(const json_t *item, const char **path, struct fields *options, struct buf *columns,
                              struct error *error) {
    static const char *const others[] = {"path", NULL};
    const field_mask mask = FIELDS_WITH(FILE_OPTION);
    return keys_check_fields(item, mask, others, error) && key_text(item, "path", path, error) &&
           keys_read_fields(item, mask & ~HAS(COLUMNS), options, error) &&
           key_object(item, FIELD_COLUMNS, options, columns, error) && check_texts(item, options->present, error) &&
           (*path || FAIL(error, INVALID_CONFIG, "expected \"path\""));
}

static bool load_path(struct set_reader *reader, struct pattern_file *file, const char *given, struct error *error) {
    struct buf path = {0};
    buf_printf(&path, "%s%s", given[0] == '/' ? "" : reader->directory, given);
    bool ok = buf_string(&path) || FAIL_NO_MEMORY(error);
    if (ok && strpbrk(given, "*?[") && access(path.data, F_OK) != 0)
        ok = load_glob(reader, file, given, error);
    else if (ok)
        ok = load_file(reader, file, path.data, error);
    buf_free(&path);
    return ok;
}

static bool read_file_item(void *context, const json_t *item, struct error *error) {
    struct pattern_file file = {0};
    struct buf columns = {0};
    const char *given = NULL;
    bool ok = (json_is_object(item) ? read_file_options(item, &given, &file.options, &columns, error)
                                    : item_text(item, &given, error)) &&
              load_path(context, &file, given, error);
    buf_free(&columns);
    return ok;
}

static bool read_pattern(void *context, const json_t *item, struct error *error) {
    return definition_add_json(current(context), item, &no_fields, error);
}

static bool read_allowed(void *context, const json_t *item, struct error *error) {
    return json_is_string(item) ? definition_allow(current(context), slice_of_json(item), error)
                                : FAIL(error, INVALID_CONFIG, "expected a string, not %s", describe_json(item));
}

static bool read_set(struct set_reader *reader, const char *name, const json_t *set, struct error *error) {
    static const char *const others[] = {"patterns", "files", "allow", NULL};
    if (!keys_check_fields(set, FIELDS_WITH(SET_OPTION), others, error) ||
        !start_set(reader, slice_of(name), set, error))
        return false;
    struct doubts doubts = {0};
    current(reader)->doubts = &doubts;
    bool ok = key_each(set, "patterns", read_pattern, reader, error) &&
              key_each(set, "files", read_file_item, reader, error) &&
              key_each(set, "allow", read_allowed, reader, error);
    current(reader)->doubts = NULL;
    doubts_report_set(&doubts, current(reader)->name, reader->warnings);
    return ok && definition_check_size(current(reader), error);
}

/* The file's name, less its directory and extension. */
static struct slice stem(const char *path) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path, *dot = strrchr(name, '.');
    return (struct slice){name, dot && dot > name ? (size_t)(dot - name) : strlen(name)};
}

/* Whether one of the first `count` files from --patterns makes a set of that name. */
static bool is_from_flag(const struct set_reader *reader, size_t count, struct slice name) {
    for (size_t i = 0; i < count; i++)
        if (slice_is(name, derive_set_name(stem(reader->paths[i])).text))
            return true;
    return false;
}

static bool read_flag_set(struct set_reader *reader, size_t nth, struct error *error) {
    const char *path = reader->paths[nth];
    struct short_text derived = derive_set_name(stem(path));
    struct slice name = slice_of(derived.text);
    if (is_from_flag(reader, nth, name))
        return FAIL(error, INVALID_CONFIG, "%s: another file already makes the set %s", path, QUOTE(name));
    if (!slice_equal(name, stem(path)))
        buf_printf(reader->warnings, "%s cannot name a set, so that file's set is called %s\n", QUOTE(stem(path)),
                   QUOTE(name));
    return start_set(reader, name, NULL, error) && load_file(reader, &(struct pattern_file){0}, path, error);
}

bool sets_add_demo(struct set_reader *reader, struct error *error) {
    static const char *const words[] = {"he", "she", "hers", "his"};
    bool ok = start_set(reader, slice_of(DEMO_SET), NULL, error);
    for (size_t i = 0; ok && i < COUNT_OF(words); i++)
        ok = definition_add(current(reader), slice_of(words[i]), &no_fields, error);
    return ok;
}

bool sets_read(struct set_reader *reader, struct error *error) {
    json_t *sets = (json_t *)reader->sets;
    if (sets && !json_is_object(sets))
        return FAIL(error, INVALID_CONFIG, "%s: sets: expected an object of sets by name, not %s", reader->config_path,
                    describe_json(sets));
    for (void *at = json_object_iter(sets); at; at = json_object_iter_next(sets, at)) {
        const char *name = json_object_iter_key(at);
        if (!is_from_flag(reader, reader->path_count, slice_of(name)) &&
            !read_set(reader, name, json_object_iter_value(at), error))
            return FAIL_AT(error, "%s: sets.%s", reader->config_path, name);
    }
    for (size_t i = 0; i < reader->path_count; i++)
        if (!read_flag_set(reader, i, error))
            return FAIL_AT(error, "--patterns");
    for (size_t i = 0; i < reader->count; i++)
        if (acm_list_size(reader->definitions[i].list) == 0)
            buf_printf(reader->warnings, "set %s has no patterns, so it matches nothing\n",
                       reader->definitions[i].name);
    return true;
}
