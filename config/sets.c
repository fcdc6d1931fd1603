/* The sets of a config: from its `sets` key, from --patterns, or the built-in demo. */
#include <unistd.h>

#include "base/file.h"
#include "config/config.h"
#include "config/expand.h"
#include "config/keys.h"
#include "config/patterns.h"

/* The set being read is always the config's last. */
static struct definition *current(const struct config *config) {
    return &config->sets[config->set_count - 1];
}

static bool start_set(struct config *config, struct slice name, acm_case casing, struct error *error) {
    if (!ARRAY_RESERVE(config->sets, config->set_capacity, config->set_count + 1))
        return FAIL_NO_MEMORY(error);
    config->set_count++;
    return definition_start(current(config), name, casing, config->limits.max_set_bytes, error);
}

static bool load_file(struct config *config, struct pattern_file file, int format, const char *path,
                      struct error *error) {
    struct buf contents = {0};
    file.name = path;
    file.format = format < 0 ? file_format_of(path) : (enum file_format)format;
    file.warnings = &config->warnings;
    /* UTF-16, hex and JSON take more room than the patterns that they hold. */
    size_t limit = MIN(config->limits.max_set_bytes, SIZE_MAX / 8) * 4 + 64 * MIB;
    bool ok = file_read(path, limit, &contents, INVALID_CONFIG, error) &&
              patterns_read(current(config), &file, &contents, error);
    buf_free(&contents);
    return ok;
}

static bool is_directory(const char *marked) {
    return marked[strlen(marked) - 1] == '/';
}

static bool load_glob(struct config *config, struct pattern_file file, int format, const char *pattern,
                      struct error *error) {
    glob_t found;
    bool ok = expand_glob(config->directory, pattern, &found, error);
    if (ok && !found.gl_pathc)
        buf_printf(&config->warnings, "set %s: no file matches %s\n", current(config)->name, QUOTE(slice_of(pattern)));
    for (size_t i = 0; ok && i < found.gl_pathc; i++)
        ok = is_directory(found.gl_pathv[i]) || load_file(config, file, format, found.gl_pathv[i], error);
    globfree(&found);
    return ok;
}

static bool read_file_options(const json_t *item, struct pattern_file *file, int *format, struct error *error) {
    static const char *const keys[] = {"path",   "format", "label",  "comment", "encoding",
                                       "column", "trim",   "header", NULL};
    bool trim = true, header = true;
    bool ok = keys_check(item, keys, error) && key_text(item, "path", &file->name, error) &&
              key_choice(item, "format", file_format_names, format, error) &&
              key_text(item, "label", &file->label, error) && key_text(item, "comment", &file->comment, error) &&
              key_text(item, "encoding", &file->encoding, error) && key_text(item, "column", &file->column, error) &&
              key_flag(item, "trim", &trim, error) && key_flag(item, "header", &header, error);
    file->keep_spaces = !trim;
    file->no_header = !header;
    return ok && (file->name || FAIL(error, INVALID_CONFIG, "expected \"path\""));
}

static bool read_file_item(void *context, const json_t *item, struct error *error) {
    struct config *config = context;
    struct pattern_file file = {0};
    int format = -1;
    if (!(json_is_object(item) ? read_file_options(item, &file, &format, error) : item_text(item, &file.name, error)))
        return false;
    const char *path = config_path(config, file.name);
    if (!path)
        return FAIL_NO_MEMORY(error);
    if (strpbrk(file.name, "*?[") && access(path, F_OK) != 0)
        return load_glob(config, file, format, file.name, error);
    return load_file(config, file, format, path, error);
}

static bool read_pattern(void *context, const json_t *item, struct error *error) {
    return definition_add_json(current(context), item, (struct slice){0}, error);
}

static bool read_allowed(void *context, const json_t *item, struct error *error) {
    return json_is_string(item) ? definition_allow(current(context), slice_of_json(item), error)
                                : FAIL(error, INVALID_CONFIG, "expected a string, not %s", describe_json(item));
}

static bool read_set(struct config *config, const char *name, const json_t *set, struct error *error) {
    static const char *const keys[] = {"case", "words", "mode", "patterns", "files", "allow", NULL};
    int casing = ACM_CASE_SENSITIVE, mode = ACM_MODE_ALL;
    if (!keys_check(set, keys, error) || !key_choice(set, "case", case_names, &casing, error) ||
        !key_choice(set, "mode", mode_names, &mode, error) ||
        !start_set(config, slice_of(name), (acm_case)casing, error))
        return false;
    current(config)->mode = (acm_mode)mode;
    return key_flag(set, "words", &current(config)->words, error) &&
           key_each(set, "patterns", read_pattern, config, error) &&
           key_each(set, "files", read_file_item, config, error) && key_each(set, "allow", read_allowed, config, error);
}

/* The file's name, less its directory and extension. */
static struct slice stem(const char *path) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path, *dot = strrchr(name, '.');
    return (struct slice){name, dot && dot > name ? (size_t)(dot - name) : strlen(name)};
}

static bool is_from_flag(const struct cli_args *args, size_t count, struct slice name) {
    for (size_t i = 0; i < count; i++)
        if (slice_equal(stem(args->patterns[i]), name))
            return true;
    return false;
}

static bool read_flag_set(struct config *config, const struct cli_args *args, size_t nth, struct error *error) {
    const char *path = args->patterns[nth];
    if (is_from_flag(args, nth, stem(path)))
        return FAIL(error, INVALID_CONFIG, "%s: another file already makes the set %s", path, QUOTE(stem(path)));
    return start_set(config, stem(path), ACM_CASE_SENSITIVE, error) &&
           load_file(config, (struct pattern_file){0}, -1, path, error);
}

static bool add_demo(struct config *config, struct error *error) {
    static const char *const words[] = {"he", "she", "hers", "his"};
    config->default_set = "demo";
    bool ok = start_set(config, slice_of("demo"), ACM_CASE_SENSITIVE, error);
    for (size_t i = 0; ok && i < COUNT_OF(words); i++)
        ok = definition_add(current(config), (struct entry){.pattern = slice_of(words[i])}, error);
    return ok;
}

bool config_read_sets(struct config *config, const struct cli_args *args, struct error *error) {
    if (!args->config_path && !args->pattern_count)
        return add_demo(config, error);
    json_t *sets = json_object_get(config->root, "sets");
    if (sets && !json_is_object(sets))
        return FAIL(error, INVALID_CONFIG, "%s: sets: expected an object of sets by name, not %s", args->config_path,
                    describe_json(sets));
    for (void *at = json_object_iter(sets); at; at = json_object_iter_next(sets, at)) {
        const char *name = json_object_iter_key(at);
        if (!is_from_flag(args, args->pattern_count, slice_of(name)) &&
            !read_set(config, name, json_object_iter_value(at), error))
            return FAIL_AT(error, "%s: sets.%s", args->config_path, name);
    }
    for (size_t i = 0; i < args->pattern_count; i++)
        if (!read_flag_set(config, args, i, error))
            return FAIL_AT(error, "--patterns");
    for (size_t i = 0; i < config->set_count; i++)
        if (acm_list_size(config->sets[i].list) == 0)
            buf_printf(&config->warnings, "set %s has no patterns, so it matches nothing\n", config->sets[i].name);
    return true;
}
