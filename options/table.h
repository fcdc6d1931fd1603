/* Every named field of a request, a set, a pattern or a pattern file, written once.
 *
 * A row is ROW(_, ID, name, type, uses, members...). It defines FIELD_ID. options/field.h explains the types, the uses
 * and the members, which are those of struct field_spec; `_` passes an argument through to ROW. A name with several
 * uses, such as `mode`, still has one row, in the first table that it belongs to.
 *
 * From its row, a field is parsed in the config, in JSON and in queries, kept through edits and in the store, listed,
 * and given a matchctl flag. Only its effect is left to write, in the function that its table's comment names.
 *
 * options/option_table.py reads these rows for OpenAPI and the config's schema, so keep their values literal. After
 * changing one that the config takes, run options/write_schema.py. */
#ifndef OPTIONS_TABLE_H
#define OPTIONS_TABLE_H

/* clang-format off */

/* They count in a set's version. shape_list in config/definition.c gives the library those that shape the set. One that
 * is also a REQUEST_OPTION is the default for the set's scans. Choices are in the order of their enums in acmatch.h. */
#define SET_OPTIONS(ROW, _)                                                                                            \
    ROW(_, CASE, "case", TYPE_CHOICE, SET_OPTION, .tag = 1, .always_shown = true,                                      \
        .choices = CHOICES("sensitive", "ascii", "unicode"), .help = "how letter case is compared")                    \
    ROW(_, WORDS, "words", TYPE_FLAG, SET_OPTION | REQUEST_OPTION | FOR_SCANS, .tag = 2, .always_shown = true,         \
        .letter = 'w', .help = "require matches to be whole words")                                                      \
    ROW(_, MODE, "mode", TYPE_CHOICE, SET_OPTION | REQUEST_OPTION | FOR_SCANS, .tag = 3, .always_shown = true,         \
        .choices = CHOICES("all", "longest", "first", "earliest"), .help = "which matches to pick")                    \
    ROW(_, NORMALIZE, "normalize", TYPE_NAMES, SET_OPTION, .tag = 6, .true_count = 5,                                  \
        .choices = CHOICES("canonical", "compatibility", "invisible", "typography", "spaces", "accents", "lookalikes", \
                           "separators"),                                                                              \
        .help = "the ways of writing a text that count as equal; true is the first five")                              \
    ROW(_, MAP, "map", TYPE_OBJECT, SET_OPTION, .tag = 7, .initial.text = LITERAL("{}"), .placeholder = "JSON",        \
        .schema = "{\"propertyNames\": {\"minLength\": 1}, \"additionalProperties\": {\"type\": \"string\"}}",         \
        .help = "an object from one character to the string that it is read as")                                       \
    ROW(_, WORD_CHARS, "word_chars", TYPE_STRING, SET_OPTION, .tag = 8, .initial.text = LITERAL("_"),                  \
        .help = "the characters besides letters, marks and numbers that belong to words")                              \
    ROW(_, EDGES, "edges", TYPE_PAIR, SET_OPTION | REQUEST_OPTION | FOR_SCANS | PATTERN_KEY | FILE_OPTION, .tag = 9,   \
        .choices = CHOICES("any", "word", "line", "text", "indicator"),                                                \
        .help = "where a match may start and end: one rule, or one for each")                                          \
    ROW(_, FORMS, "forms", TYPE_NAMES, SET_OPTION, .tag = 11,                                                          \
        .choices = CHOICES("url", "json", "html", "shell", "base64", "hex", "utf16", "lines"),                         \
        .help = "the encodings in which each pattern is also found; true is all")                                      \
    ROW(_, MIN_PATTERNS, "min_patterns", TYPE_NUMBER, SET_OPTION, .tag = 13,                                           \
        .help = "refuse a start, reload or edit that would leave fewer patterns")

/* A stream's first chunk fixes them. scan_options_apply in daemon/api/scan_options.c gives them to the library.
 * `format` is parsed as a string, because the route decides whether it means this row or FILE_FORMAT. */
#define REQUEST_OPTIONS(ROW, _)                                                                                        \
    ROW(_, LABELS, "labels", TYPE_STRINGS, REQUEST_OPTION | FOR_SCANS, .item_flag = "only-label",                      \
        .placeholder = "LABEL", .help = "only patterns with one of these labels")                                      \
    ROW(_, UNITS, "units", TYPE_CHOICE, REQUEST_OPTION | FOR_SCANS | NO_FLAG,                                          \
        .choices = CHOICES("bytes", "chars", "utf16"), .help = "what offsets count")                                   \
    ROW(_, LIMIT, "limit", TYPE_NUMBER, REQUEST_OPTION | FOR_MATCH | FOR_COUNT | FOR_PATTERNS, .least = 1,             \
        .letter = 'm', .help = "the most results to give")                                                             \
    ROW(_, FORMAT, "format", TYPE_STRING, REQUEST_OPTION | FOR_MATCH | NO_FLAG, .initial.text = LITERAL("full"),       \
        .choices = CHOICES("full", "compact", "lines"), .help = "how a match is written")                              \
    ROW(_, WITH, "with", TYPE_STRING, REQUEST_OPTION | FOR_REPLACE, .help = "replaces each span")                      \
    ROW(_, MASK, "mask", TYPE_STRING, REQUEST_OPTION | FOR_REPLACE, .placeholder = "CHARACTER",                        \
        .schema = "{\"minLength\": 1, \"maxLength\": 1}", .help = "replaces each character of a span")

/* All but `data` are also columns of a CSV file. definition_add and list_pattern in config/definition.c put them into
 * the library's list and take them out. One that is also a FILE_OPTION is the default for the file's patterns. */
#define PATTERN_KEYS(ROW, _)                                                                                           \
    ROW(_, LABEL, "label", TYPE_STRING, PATTERN_KEY | FILE_OPTION, .tag = 4, .placeholder = "LABEL",                   \
        .schema = "{\"minLength\": 1}", .help = "a name for the kind of pattern")                                      \
    ROW(_, REPLACEMENT, "replacement", TYPE_STRING, PATTERN_KEY, .tag = 5, .keeps_spaces = true,                       \
        .help = "what replace writes for the pattern")                                                                 \
    ROW(_, EXACT, "exact", TYPE_FLAG, PATTERN_KEY | FILE_OPTION, .tag = 10,                                            \
        .help = "match only the pattern's very bytes, whatever the set's case, normalize and map")                     \
    ROW(_, DATA, "data", TYPE_JSON, PATTERN_KEY, .tag = 12, .placeholder = "JSON",                                     \
        .help = "any JSON value of up to 64 KiB, returned with the pattern")

/* config/patterns.c and the readers that it calls act on them. */
#define FILE_OPTIONS(ROW, _)                                                                                           \
    ROW(_, FILE_FORMAT, "format", TYPE_CHOICE, FILE_OPTION,                                                            \
        .choices = CHOICES("lines", "csv", "tsv", "json", "jsonl", "hex", "hosts", "adblock"),                         \
        .help = "the pattern file's format")                                                                           \
    ROW(_, COMMENT, "comment", TYPE_STRING, FILE_OPTION, .placeholder = "PREFIX",                                      \
        .help = "skip lines that start with this")                                                                     \
    ROW(_, ENCODING, "encoding", TYPE_STRING, FILE_OPTION, .placeholder = "NAME",                                      \
        .help = "an iconv name, or binary; UTF-8 and UTF-16 need none")                                                \
    ROW(_, COLUMN, "column", TYPE_STRING, FILE_OPTION, .placeholder = "NAME",                                          \
        .help = "the header of the column that holds the patterns")                                                    \
    ROW(_, COLUMNS, "columns", TYPE_OBJECT, FILE_OPTION, .placeholder = "JSON",                                        \
        .schema = "{\"propertyNames\": {\"enum\": [\"pattern\", \"label\", \"replacement\", \"data\"]}}",              \
        .help = "an object from pattern, label, replacement or data to a header, a key or a number")                   \
    ROW(_, SEPARATOR, "separator", TYPE_STRING, FILE_OPTION,                                                           \
        .help = "what ends the pattern on a line, or separates the cells of CSV")                                      \
    ROW(_, REST, "rest", TYPE_CHOICE, FILE_OPTION, .choices = CHOICES("data", "label", "replacement", "none"),         \
        .help = "what the text after a line's separator is")                                                           \
    ROW(_, POINTER, "pointer", TYPE_STRING, FILE_OPTION, .placeholder = "POINTER",                                     \
        .help = "a JSON Pointer to the list, such as /words")                                                          \
    ROW(_, REFANG, "refang", TYPE_FLAG, FILE_OPTION, .help = "undo hxxp, [.] and the like")                            \
    ROW(_, TRIM, "trim", TYPE_FLAG, FILE_OPTION, .initial.number = true, .help = "drop the spaces around a pattern")   \
    ROW(_, HEADER, "header", TYPE_FLAG, FILE_OPTION, .initial.number = true, .help = "look for a header row")

/* The rest of a request. The operations in daemon/api read them. */
#define OPERANDS(ROW, _)                                                                                               \
    ROW(_, SET, "set", TYPE_STRING, FOR_SCANS | FOR_PATTERNS | FOR_EDITS | NO_FLAG,                                    \
        .help = "the set's name; for reading, the default is default_set, else the only set")                          \
    ROW(_, TEXT, "text", TYPE_STRING, FOR_SCANS | NO_FLAG, .help = "the input as text")                                \
    ROW(_, OP, "op", TYPE_STRING, FOR_EVERY_OP | NO_FLAG, .help = "the operation")                                     \
    ROW(_, ID, "id", TYPE_ID, FOR_EVERY_OP | NO_FLAG, .help = "echoed in the reply")                                   \
    ROW(_, BASE64, "base64", TYPE_BYTES, FOR_SCANS | NO_FLAG, .help = "the input as any bytes")                        \
    ROW(_, TEXTS, "texts", TYPE_STRINGS, FOR_SCANS | NO_FLAG, .help = "several inputs, each matched by itself")        \
    ROW(_, STREAM, "stream", TYPE_STRING, FOR_SCANS | NO_FLAG, .help = "the stream that the input is a chunk of")      \
    ROW(_, FINAL, "final", TYPE_FLAG, FOR_SCANS | NO_FLAG, .help = "end the stream")                                   \
    ROW(_, AT, "at", TYPE_NUMBER, FOR_SCANS | NO_FLAG, .help = "the offset that the stream must be at")                \
    ROW(_, TOKEN, "token", TYPE_STRING, FOR_AUTH | NO_FLAG, .help = "the token to present")                            \
    ROW(_, FROM, "from", TYPE_NUMBER, FOR_PATTERNS | NO_FLAG, .help = "the index of the page's first pattern")         \
    ROW(_, PATTERNS, "patterns", TYPE_LIST, FOR_PUT | FOR_ADD | FOR_REMOVE | NO_FLAG,                                  \
        .help = "strings, or objects with pattern or base64")                                                          \
    ROW(_, ALLOW, "allow", TYPE_STRINGS, FOR_PUT, .item_flag = "phrase", .placeholder = "PHRASE",                      \
        .help = "a match inside one of these phrases is dropped")                                                      \
    ROW(_, UPDATE, "update", TYPE_FLAG, FOR_ADD, .help = "give the new keys to a pattern that is there already")       \
    ROW(_, IF_VERSION, "if_version", TYPE_STRING, FOR_EDITS, .placeholder = "VERSION",                                 \
        .help = "edit only if the set is at this version")

#define ALL_FIELDS(ROW, _) \
    OPERANDS(ROW, _) SET_OPTIONS(ROW, _) REQUEST_OPTIONS(ROW, _) PATTERN_KEYS(ROW, _) FILE_OPTIONS(ROW, _)

/* clang-format on */

#endif
