/* The config: it is refused with a proper message, or all its sets compile. No real file is opened. */
#include <glob.h>

#include "config/config.h"
#include "tests/fuzz/fuzz.h"

static struct slice config_text;

/* NOLINTBEGIN(bugprone-reserved-identifier): the connectioner chooses these names */
bool __real_file_read(const char *path, size_t limit, struct buf *contents, enum error_code code, struct error *error);
__typeof__(__real_file_read) __wrap_file_read;
bool __wrap_file_read_token(const char *path, struct buf *contents, struct slice *token, struct error *error);
int __wrap_glob64(const char *pattern, int args, int (*on_error)(const char *, int), glob_t *found);
__typeof__(__wrap_glob64) __real_glob64;

/* Outside `fuzz`, the replay program gets the real ones. */
bool __wrap_file_read(const char *path, size_t limit, struct buf *contents, enum error_code code, struct error *error) {
    if (!config_text.data)
        return __real_file_read(path, limit, contents, code, error);
    struct slice text = strcmp(path, "dir/config") == 0 ? config_text : slice_of("pattern,label\nab,x\n");
    buf_add(contents, text.data, text.length);
    return true;
}

bool __wrap_file_read_token(const char *path, struct buf *contents, struct slice *token, struct error *error) {
    (void)error;
    buf_text(contents, path);
    *token = buf_slice(contents);
    return true;
}

int __wrap_glob64(const char *pattern, int args, int (*on_error)(const char *, int), glob_t *found) {
    return config_text.data ? GLOB_NOMATCH : __real_glob64(pattern, args, on_error, found);
}
/* NOLINTEND(bugprone-reserved-identifier) */

const char *fuzz(uint8_t knob, struct slice input) {
    const char *patterns = "a.csv", *fault = NULL;
    struct cli_args args = {.config_path = "dir/config", .patterns = &patterns, .pattern_count = knob % 2};
    struct config config;
    struct error error;
    config_text = input;
    bool ok = config_load(&config, &args, &error);
    config_text.data = NULL;
    if (!ok && (!is_well_formed(&error) || error.code != INVALID_CONFIG))
        fault = "a malformed error";
    for (size_t i = 0; ok && i < config.set_count; i++) {
        acm_set *set;
        if (acm_compile(config.sets[i].list, &set) != ACM_OK)
            fault = "a set that was accepted does not compile";
        config.sets[i].list = NULL;
        acm_set_free(set);
    }
    config_free(&config);
    return fault;
}
