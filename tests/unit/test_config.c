/* Pattern files as people save them, and config files as they write them. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "config/config.h"
#include "config/keys.h"
#include "config/patterns.h"
#include "tests/support/suite.h"

#define BYTES(text) \
    { text, sizeof(text) - 1 }

/* A file's name, and its options as JSON members, with single quotes for double. */
struct sample {
    const char *name, *options;
};

/* Returns the JSON that the options point into. */
static json_t *read_options(const char *members, struct fields *options) {
    struct buf text = {0};
    struct error error;
    buf_printf(&text, "{%s}", members ? members : "");
    for (char *at = buf_string(&text); (at = strchr(at, '\''));)
        *at = '"';
    json_t *object = json_loads(text.data, 0, NULL);
    ck_assert(keys_check_fields(object, FIELDS_WITH(FILE_OPTION), (const char *[]){NULL}, &error) &&
              keys_read_fields(object, FIELDS_WITH(FILE_OPTION) & ~HAS(COLUMNS), options, &error));
    buf_free(&text);
    return object;
}

static void describe_pattern(struct buf *to, const acm_list *list, size_t index) {
    struct fields keys;
    add_printable(to, list_pattern(list, index, &keys));
    struct slice label = fields_get(&keys, FIELD_LABEL).text, replacement = fields_get(&keys, FIELD_REPLACEMENT).text;
    if (label.data || replacement.data)
        buf_printf(to, "/%s", label.data ? label.data : "");
    if (replacement.data)
        buf_printf(to, "/%.*s", (int)replacement.length, replacement.data);
}

/* The set as `pattern/label/replacement|...`, then any warnings; or `!` and the error. */
static struct buf load(struct sample sample, struct slice bytes) {
    struct definition definition;
    struct error error;
    struct buf contents = {0}, result = {0}, warnings = {0};
    struct pattern_file file = {.name = sample.name, .warnings = &warnings};
    json_t *options = read_options(sample.options, &file.options);
    buf_add(&contents, bytes.data, bytes.length);
    ck_assert(definition_start(&definition, slice_of("s"), &no_fields, 40, &error));
    bool ok = patterns_read(&definition, &file, &contents, &error);
    for (size_t i = 0; ok && i < acm_list_size(definition.list); i++) {
        buf_text(&result, i ? "|" : "");
        describe_pattern(&result, definition.list, i);
    }
    if (!ok)
        buf_printf(&result, "!%s", error.message);
    else if (warnings.length)
        buf_printf(&result, " ?%s", buf_string(&warnings));
    definition_free(&definition);
    json_decref(options);
    buf_free(&contents);
    buf_free(&warnings);
    return result;
}

static const struct {
    struct sample file;
    struct slice bytes;
    const char *result; /* an error or a warning need only begin so */
} files[] = {
    {{.name = "f"}, BYTES("a\n\n b c \t\r\n#tag\rd\r\r\na\xC2\xA0"), "a|b c|#tag|d"},
    {{.name = "f"}, BYTES(""), ""},
    {{.name = "f"}, BYTES("\xEF\xBB\xBFx\n\xEF\xBB\xBFy\n\x1A"), "x|y"},
    {{.name = "f"}, BYTES("\xFF\xFEx\0\r\0\n\0\xE9\0"), "x|é"},
    {{.name = "f"}, BYTES("\xFE\xFF\0x\0\n\xD8\x3D\xDE\x80"), "x|🚀"},
    {{.name = "f"}, BYTES("\0\x4E\n\0\0\x4E\x17\x53"), "一|一北"},
    {{.name = "f"}, BYTES("\x04\x34\x04\x30"), "да"},
    {{.name = "f"}, BYTES("x\0y\0"), "xy"},
    {{.name = "f"}, BYTES("one\0two\n"), "one\\x00two"},
    {{.name = "f"},
     BYTES("x\ncaf\xE9\n"),
     "!f:2: byte 0xE9 is not UTF-8, and the file is not UTF-16; save it as UTF-8, or set \"encoding\""},
    {{.name = "f"}, BYTES("x\0\0\0\n\0\0\0"), "!f:1: NUL bytes leave the encoding unclear"},
    {{.name = "f"}, BYTES("\xFF\xFEx\0\n\0\x3D\xD8"), "!f:2: not valid UTF-16LE"},
    {{"f", "'encoding': 'windows-1252'"}, BYTES("caf\xE9\x80"), "café€"},
    {{"f", "'encoding': 'UTF-32'"}, BYTES("\xFF\xFE\0\0x\0\0\0"), "x"},
    {{"f", "'encoding': 'binary'"}, BYTES("\xFF\xFE\r\n\xC2\xA0"), "\\xFF\\xFE|\xC2\xA0"},
    {{"f", "'encoding': 'klingon'"}, BYTES("x"), "!f:1: unknown encoding \"klingon\""},
    {{"f", "'trim': false, 'comment': '#', 'label': 'l'"}, BYTES(" a \n  # no\n#no\n \n"), " a /l"},
    {{.name = "f"}, BYTES("a\n// b"), "a|// b ?f:2: \"// b\" looks like a comment"},
    {{.name = "f"}, BYTES("a\ne\xCC\x81"), "a|e\xCC\x81 ?f:2: the pattern \"e\xCC\x81\" has a separate accent"},
    {{.name = "f.json"}, BYTES("[\"a\",\n\n\"e\\u0301\"]"), "a|e\xCC\x81 ?f.json:3: the pattern"},
    {{.name = "f.csv"}, BYTES("pattern,label\na,e\xCC\x81\ne\xCC\x81"), "a/e\xCC\x81|e\xCC\x81 ?f.csv:3: the pattern"},
    {{.name = "f.csv"}, BYTES("```\npattern,label\na\n```"), "a|``` ?f.csv:4: this looks like the fence"},
    {{.name = "f"}, BYTES("\xE2\x80\x8B x\xE2\x80\x83\xE2\x80\x8E"), "x"},
    {{.name = "f"}, BYTES("ab\r\nxy\r\nz\0\r\0\n\0"), "!f:3: the file seems to mix UTF-16"},
    {{.name = "f"}, BYTES("abc\r\nz\0\r\0\n\0"), "!f:2: the file seems to mix UTF-16"},
    {{.name = "f"}, BYTES("\xFF\xFEx\0\n\0more\r\ny\0"), "!f:2: the file seems to mix UTF-16"},
    {{.name = "f"}, BYTES("\xFF\xFEx\0\n\0other\n"), "!f:2: the file seems to mix UTF-16"},
    {{"f", "'encoding': 'utf-8'"}, BYTES("xy\0\nz\n"), "xy\\x00|z"},
    {{"f", "'encoding': 'UTF-16'"}, BYTES("\0x\0\n\0y"), "x|y"},
    {{.name = "f.csv"}, BYTES("a,x\npattern,label\nb,y"), "b/y ?f.csv:2: took this row for the header"},
    {{.name = "f.csv"}, BYTES("Acme, Inc.\nGlobex"), "Acme/Inc.|Globex ?f.csv:2: only some rows have several cells"},
    {{.name = "f.csv"}, BYTES("Keyword,kind\na,x"), "Keyword/kind|a/x ?f.csv:1: this row looks like a header"},
    {{.name = "f.csv"},
     BYTES("pattern,label\n\xEF\xBB\xBF\"pattern\",label"),
     "pattern/label ?f.csv:2: this row looks like a header"},
    {{.name = "f.csv"},
     BYTES("pattern,labels\na,x"),
     "a ?f.csv:1: the column \"labels\" is ignored; did you mean \"label\"?"},
    {{.name = "f.csv"}, BYTES("pattern\na,"), "a, ?f.csv:2: the header has one column"},
    {{.name = "f.csv"}, BYTES("pattern,label,\na,b,x"), "a/b ?f.csv:2: a cell here has no heading"},
    {{.name = "f"}, BYTES("a\tb"), "a\\x09b ?f:1: \"a\\x09b\" has a tab"},
    {{.name = "f"}, BYTES("Pattern,x"), "Pattern,x ?f:1: \"Pattern,x\" looks like a header"},
    {{.name = "f"},
     BYTES("twenty-one characters\ntwenty-one Characters"),
     "!f:2: the set's patterns exceed max_set_bytes (40)"},
    {{"f", "'column': 'x'"}, BYTES("x"), "!f:1: \"column\" is only for"},

    {{.name = "f.csv"}, BYTES("a,x,1\nb,\n,,\n c ,,\"2\"\n"), "a/x/1|b|c//2"},
    {{.name = "f.CSV"}, BYTES("My list, 2026;;\n;;\n Replacement ;note;PATTERN\n1;;a,b\n"), "a,b//1"},
    {{.name = "f.csv"},
     BYTES("\"sep=|\"\r\nlabel|pattern\r\nx|\"a|\"\"b\"\"\r\nc\" \r\n"),
     "a|\"b\"\\x0Ac/x ?f.csv:3: this pattern goes on over"},
    {{.name = "f.csv"}, BYTES("a,b;x\nc;y\n"), "a,b/x|c/y"},
    {{.name = "f.csv"}, BYTES("\"a\";\"x\"\n\"b\";\"y\"\n"), "a/x|b/y"},
    {{.name = "f.csv"}, BYTES("pattern\nhello, world\n\"a;b\"\n5\" nail"), "hello, world|a;b|5\" nail"},
    {{.name = "f.csv"}, BYTES("Title\npattern\na"), "a ?f.csv:2: took this row for the header, and skipped 1 above it"},
    {{.name = "f.csv"}, BYTES("pattern,label\npattern,x\n"), "pattern/x"},
    {{"f.csv", "'column': 'Word', 'label': 'l', 'comment': '#'"},
     BYTES("# it's \"\nid,word,label\n1,a\n2,b,x"),
     "a/l|b/x"},
    {{"f.csv", "'header': false, 'trim': false"}, BYTES("a ,x\npattern,y"), "a /x|pattern/y"},
    {{.name = "f.tsv"}, BYTES("a,b\tx\nc,d\ty"), "a,b/x|c,d/y"},
    {{.name = "f.tsv"}, BYTES("pattern,label\na,x"), "a/x"},
    {{.name = "f.csv"}, BYTES("apple,fruit\npattern,noun\n"), "!f.csv:2: this row could be a header"},
    {{.name = "f.csv"}, BYTES("a,b;c\nd,e;f\n"), "!f.csv:1: cannot tell whether commas"},
    {{.name = "f.csv"}, BYTES("word,label\na,x"), "!f.csv:1: this row looks like a header but has no \"pattern\""},
    {{.name = "f.csv"}, BYTES("pattern,label\n\"a\nb\",x\nc,d,x"), "!f.csv:4: 3 cells, where the header has 2"},
    {{.name = "f.csv"}, BYTES("a,b,c,d"), "!f.csv:1: 4 cells"},
    {{.name = "f.csv"}, BYTES("pattern,label\n,x"), "!f.csv:2: the row has no pattern"},
    {{.name = "f.csv"}, BYTES("pattern,label\n\"a,x\nb,y"), "!f.csv:2: a quoted cell has no closing quote"},
    {{.name = "f.csv"}, BYTES("\"a\"b,x"), "!f.csv:1: text follows a closing quote"},
    {{.name = "f.csv"}, BYTES("pattern,Pattern\na,b"), "!f.csv:1: the header names a column twice"},
    {{"f.csv", "'column': 'word'"}, BYTES("pattern\na"), "!f.csv:1: no header with the column \"word\""},
    {{"f.csv", "'encoding': 'binary'"}, BYTES("a,\xFF"), "!f.csv:1: the label \"\\xFF\" must be"},
    {{"f.csv", "'encoding': 'binary'"}, BYTES("a,,\xFF"), "!f.csv:1: a replacement must be UTF-8"},

    {{"f.json", "'label': 'l'"},
     BYTES("[\" a\", {\"base64\":\"AP8=\",\"label\":\"x\",\"replacement\":\"\"}]\n"),
     " a/l|\\x00\\xFF/x/"},
    {{.name = "f.json"}, BYTES("[\"a\",\n\"b\",\n]"), "!f.json:3: invalid JSON"},
    {{.name = "f.json"}, BYTES("[\"a\"\n\"b\"]"), "!f.json:2: invalid JSON: expected , or ]"},
    {{.name = "f.json"}, BYTES("[]\n[]"), "!f.json:2: invalid JSON: more follows"},
    {{.name = "f.json"}, BYTES("[\"a\",\n\"\"]"), "!f.json:2: a pattern cannot be empty"},
    {{.name = "f.json"}, BYTES("\"a\"\n\"b\""), "!f.json:1: expected a JSON list"},
    {{.name = "f.jsonl"}, BYTES("\"a\"\n\n{\"pattern\":\"b\"}"), "a|b"},
    {{.name = "f.ndjson"},
     BYTES("\"a\"\n{\"patern\":\"b\"}"),
     "!f.ndjson:2: unknown key \"patern\"; did you mean \"pattern\"?"},
    {{.name = "f.jsonl"}, BYTES("{\"label\":\"b\"}"), "!f.jsonl:1: expected exactly one of"},
    {{.name = "f.jsonl"}, BYTES("{\"base64\":\"A\"}"), "!f.jsonl:1: \"A\" is not base64"},
    {{.name = "f.jsonl"}, BYTES("5"), "!f.jsonl:1: expected a string or an object"},
    {{.name = "f.hex"}, BYTES("4d5A\n0x00 FF:0a\n\\x41\\x42"), "MZ|\\x00\\xFF\\x0A|AB"},
    {{.name = "f.hex"}, BYTES("41\n414"), "!f.hex:2: expected pairs of hexadecimal digits, not \"4\""},
};

START_TEST(pattern_files) {
    struct buf result = load(files[_i].file, files[_i].bytes);
    const char *expected = files[_i].result;
    if (expected[0] == '!' || strstr(expected, " ?"))
        result.length = MIN(result.length, strlen(expected));
    ck_assert_slice(buf_slice(&result), expected);
    buf_free(&result);
}
END_TEST

START_TEST(one_pattern_is_limited) {
    struct buf json = {0};
    buf_printf(&json, "[\"%*s\"]", _i ? 2 << 20 : (64 << 10) + 1, "");
    struct buf result = load((struct sample){.name = "f.json"}, buf_slice(&json));
    ck_assert_contains(buf_string(&result), "64 KiB");
    buf_free(&json);
    buf_free(&result);
}
END_TEST

/* ---- The config ---- */

static bool load_config(struct config *config, const char *text, struct cli_args args, struct error *error) {
    char path[] = "/tmp/matchd-config-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
    args.config_path = path;
    bool ok = config_load(config, &args, error);
    unlink(path);
    return ok;
}

START_TEST(a_config_with_every_key) {
    struct config config;
    struct error error;
    const char *text =
        "\xEF\xBB\xBF{ // a \"comment\n"
        "\"listen\": [\"[::1]:1\", \"unix:s\", {\"address\": \"0.0.0.0:2\", \"tls\": {\"certificate\": \"c\", \"key\": "
        "\"/k\"}}],\n"
        "\"workers\": 3, \"state_dir\": \"state\", \"default_set\": \"a\", /* more\n */ \"allow_anonymous\": true,\n"
        "\"tokens\": [{\"file\": \"" TEST_DATA "/sample.token\", \"role\": \"admin\", \"sets\": [\"a\"]}],\n"
        "\"limits\": {\"max_streams\": 2, \"stall_seconds\": 0.5},\n"
        "\"sets\": {\"a\": {\"case\": \"ascii\", \"words\": true, \"mode\": \"first\", \"allow\": [\"x\"],\n"
        "  \"files\": [{\"path\": \"" TEST_DATA
        "/sample.c[s]v\", \"trim\": true}], \"patterns\": [\"\\\"//x/*\"]}}} // end";
    ck_assert_msg(load_config(&config, text, (struct cli_args){0}, &error), "%s", error.message);
    ck_assert_str_eq(address_text(&config.listeners[0].address).text, "[::1]:1");
    ck_assert_str_eq(address_text(&config.listeners[1].address).text, "unix:/tmp/s");
    ck_assert(address_is_local(&config.listeners[0].address) && !address_is_local(&config.listeners[2].address));
    ck_assert_str_eq(config.listeners[2].certificate, "/tmp/c");
    ck_assert_str_eq(config.listeners[2].key, "/k");
    ck_assert_str_eq(config.state_dir, "/tmp/state");
    ck_assert(config.workers == 3 && config.allow_anonymous && config.tokens[0].admin);
    ck_assert_slice(config.tokens[0].secret, "not-a-secret");
    ck_assert(config.limits.max_streams == 2 && config.limits.stall_seconds == 0.5 &&
              config.limits.idle_seconds == 300);
    const struct fields *options = &config.sets[0].options;
    ck_assert(fields_get(options, FIELD_WORDS).number && fields_get(options, FIELD_MODE).number == ACM_MODE_FIRST);
    struct fields keys;
    ck_assert_slice(list_pattern(config.sets[0].list, 0, &keys), "\"//x/*");
    ck_assert_slice(list_pattern(config.sets[0].list, 1, &keys), "Zürich");
    config_free(&config);
}
END_TEST

static const char *const bad_configs[][2] = {
    {"", ":1:0: invalid JSON"},
    {"{\n\"workers\": 1,\n}", ":3:1: invalid JSON: string or '}' expected near '}'; remove the comma"},
    {"{\"state_dir\": \"C:\\dir\"}", "write a backslash as \\\\"},
    {"{} /* open", "invalid JSON"},
    {"{\"workers\": 1, \"workers\": 2}", "duplicate object key"},
    {"{\n\"\xE9\": 1}", ":2: byte 0xE9 is not UTF-8"},
    {"[]", "expected an object, not a list"},
    {"{\"lisen\": []}", "unknown key \"lisen\"; did you mean \"listen\"?"},
    {"{\"listen\": \"x\"}", "listen: expected a list, not a string"},
    {"{\"listen\": [7411]}", "listen[0]: expected a string, not an integer"},
    {"{\"listen\": [\"::1:7411\"]}", "listen[0]: \"::1:7411\" is not an address"},
    {"{\"listen\": [\"a.example:1\"]}", "expected an IP address"},
    {"{\"listen\": [\"unix:\"]}", "a socket's path must have"},
    {"{\"listen\": [{}]}", "expected \"address\""},
    {"{\"listen\": [{\"address\": \"127.0.0.1:1\", \"tls\": {}}]}",
     "listen[0]: tls: expected \"certificate\" and \"key\""},
    {"{\"workers\": 0}", "workers: expected 1 to 1024, not 0"},
    {"{\"workers\": \"2\"}", "workers: expected an integer, not a string"},
    {"{\"state_dir\": \"\"}", "state_dir: expected a string that is not empty"},
    {"{\"limits\": {\"idle_seconds\": 0}}", "limits: idle_seconds: expected 0.1 to"},
    {"{\"limits\": {\"idle_seconds\": \"5m\"}}", "expected a number of seconds"},
    {"{\"tokens\": [{}]}", "tokens[0]: expected \"file\""},
    {"{\"tokens\": [{\"file\": \"/dev/null\"}]}", "/dev/null: expected one token"},
    {"{\"tokens\": [{\"file\": \"/dev/zero\"}]}", "/dev/zero: larger than the limit"},
    {"{\"tokens\": [{\"file\": \"" TEST_DATA "/sample.token\"}, {\"file\": \"" TEST_DATA "/sample.token\"}]}",
     "the same token"},
    {"{\"sets\": []}", "sets: expected an object"},
    {"{\"sets\": {\".a\": {}}}", "\".a\" cannot name a set"},
    {"{\"sets\": {\"a\": {\"case\": \"upper\"}}}",
     "sets.a: case: expected \"sensitive\", \"ascii\" or \"unicode\", not \"upper\""},
    {"{\"sets\": {\"a\": {\"mode\": 1}}}", "mode: expected \"all\""},
    {"{\"sets\": {\"a\": {\"words\": 1}}}", "words: expected true or false"},
    {"{\"sets\": {\"a\": {\"allow\": [1]}}}", "allow[0]: expected a string"},
    {"{\"sets\": {\"a\": {\"case\": \"unicode\", \"patterns\": [\"x\", {\"base64\": \"/w\"}]}}}",
     "patterns[1]: a set with unicode case"},
    {"{\"sets\": {\"a\": {\"patterns\": [{\"pattern\": 1}]}}}", "patterns[0]: pattern: expected a string"},
    {"{\"sets\": {\"a\": {\"files\": [{}]}}}", "files[0]: expected \"path\""},
    {"{\"sets\": {\"a\": {\"files\": [\"/\"]}}}", "files[0]: /: cannot read it: Is a directory"},
};

START_TEST(a_bad_config_names_the_location_and_the_cause) {
    struct config config;
    struct error error;
    ck_assert(!load_config(&config, bad_configs[_i][0], (struct cli_args){0}, &error));
    ck_assert_int_eq(error.code, INVALID_CONFIG);
    ck_assert_contains(error.message, "/tmp/matchd-config-");
    ck_assert_contains(error.message, bad_configs[_i][1]);
    config_free(&config);
}
END_TEST

START_TEST(two_arguments_cannot_make_one_set) {
    struct config config;
    struct error error;
    const char *paths[] = {TEST_DATA "/sample.csv", TEST_DATA "/sample.token"};
    ck_assert(!load_config(&config, "{}", (struct cli_args){.patterns = paths, .pattern_count = 2}, &error));
    ck_assert_contains(error.message, "already makes the set \"sample\"");
    config_free(&config);
}
END_TEST

/* ---- The table of fields ---- */

START_TEST(a_row_is_whole_and_clashes_with_no_other) {
    const struct field_spec *spec = &field_specs[_i];
    ck_assert(spec->help && (spec->type != TYPE_CHOICE || spec->choices));
    ck_assert(!spec->item_flag || (spec->type == TYPE_STRINGS && spec->placeholder));
    ck_assert_msg(!spec->tag == !(spec->uses & (SET_OPTION | PATTERN_KEY)), "%s: what is stored needs a tag",
                  spec->name);
    for (const struct field_spec *other = field_specs; other < spec; other++) {
        ck_assert_msg(!spec->tag || spec->tag != other->tag, "%s has the tag of %s", spec->name, other->name);
        ck_assert(!spec->letter || spec->letter != other->letter);
        ck_assert(strcmp(spec->name, other->name) != 0 || _i == FIELD_FILE_FORMAT);
    }
}
END_TEST

void add_tests(TCase *tests) {
    init_json();
    tcase_add_loop_test(tests, pattern_files, 0, COUNT_OF(files));
    tcase_add_loop_test(tests, one_pattern_is_limited, 0, 2);
    tcase_add_test(tests, a_config_with_every_key);
    tcase_add_loop_test(tests, a_bad_config_names_the_location_and_the_cause, 0, COUNT_OF(bad_configs));
    tcase_add_test(tests, two_arguments_cannot_make_one_set);
    tcase_add_loop_test(tests, a_row_is_whole_and_clashes_with_no_other, 0, FIELDS);
}
