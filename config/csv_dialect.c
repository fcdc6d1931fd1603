#include "config/csv_dialect.h"

#include <stdlib.h>
#include <strings.h>

#include "config/csv_columns.h"

enum {
    SAMPLE_ROWS = 1000, /* looked at for a separator when there is no header */
    ONE_COLUMN = '\n',  /* as a separator */
};

/* A column headed `data` is ignored like any other, since files have long had such columns. */
#define KEY_COLUMNS (FIELDS_WITH(PATTERN_KEY) & ~HAS(DATA))
/* Files with a column of such a name are older than these keys, and mean something else by it. So these columns play no
 * part in finding the header, and count only if every cell is a value of the key. */
#define WEAK_COLUMNS (KEY_COLUMNS & ~(HAS(LABEL) | HAS(REPLACEMENT)))
#define ABSENT SIZE_MAX

/* Which cell of a row holds the pattern, and which holds each of its keys. */
struct layout {
    size_t pattern;       /* may be ABSENT */
    field_mask keys;      /* those that have a column */
    field_mask repeated;  /* those that have several */
    size_t cells[FIELDS]; /* for those */
    size_t width;         /* a row may not be wider */
    size_t named_width;   /* up to the last cell of the header that is not blank */
    size_t header_line;   /* 0 if there is no header */
};

/* Other keys need a header. */
static const struct layout headerless = {.pattern = 0,
                                         .keys = HAS(LABEL) | HAS(REPLACEMENT),
                                         .cells = {[FIELD_LABEL] = 1, [FIELD_REPLACEMENT] = 2},
                                         .width = 3,
                                         .named_width = 3};

/* ---- The header ---- */

/* The pattern key that a heading names, or FIELDS. */
static enum field key_named(struct slice heading) {
    for (field_mask rest = KEY_COLUMNS; rest;) {
        enum field key = take_field(&rest);
        if (slice_is_caseless(heading, field_specs[key].name))
            return key;
    }
    return FIELDS;
}

/* Takes the current row as a header, and returns how many of its cells name a column that is not weak. */
static size_t name_columns(const struct csv_reader *s, struct layout *layout) {
    const char *column = reading_text(s->reading, FIELD_COLUMN);
    size_t named = 0;
    layout->pattern = ABSENT;
    layout->keys = layout->repeated = 0;
    layout->width = s->count;
    layout->named_width = s->width;
    layout->header_line = s->reading->line;
    for (size_t index = 0; index < s->count; index++) {
        struct slice heading = csv_text(s, index);
        enum field key = key_named(heading);
        if (slice_is_caseless(heading, column ? column : "pattern")) {
            layout->pattern = index;
            named++;
        } else if (key != FIELDS) {
            layout->repeated |= layout->keys & FIELD_BIT(key);
            layout->keys |= FIELD_BIT(key);
            layout->cells[key] = index;
            named += !(FIELD_BIT(key) & WEAK_COLUMNS);
        }
    }
    return named;
}

struct header {
    struct layout layout;
    char separator;
    size_t named;    /* its cells that name a column */
    size_t titles;   /* rows above it */
    bool full_title; /* a row above it has several cells, as data would */
};

/* The first row that names the pattern's column. One with other known names beats one without. */
static struct header find_header(struct csv_reader *s) {
    struct header best = {0}, row = {.separator = s->separator};
    for (; row.titles < CSV_TITLE_ROWS && best.named < 2 && csv_next(s); row.titles++) {
        row.named = name_columns(s, &row.layout);
        if (row.layout.pattern != ABSENT && row.named > best.named && (row.named > 1 || !best.named))
            best = row;
        row.full_title |= s->filled > 1;
    }
    return best;
}

static void warn_of_misspelt_keys(const struct csv_reader *s, const struct layout *layout) {
    for (size_t index = 0; index < s->count; index++) {
        struct nearest nearest = {.wrong = csv_text(s, index)};
        for (field_mask rest = KEY_COLUMNS & ~layout->keys; rest && index != layout->pattern;)
            nearest_offer(&nearest, field_specs[take_field(&rest)].name);
        if (nearest.best)
            reading_warn(s->reading, WARN_HEADER, "the column %s is ignored%s", QUOTE(nearest.wrong),
                         nearest_hint(&nearest, "").text);
    }
}

static bool check_header(const struct csv_reader *s, const struct header *header) {
    struct error *error = s->reading->error;
    s->reading->line = header->layout.header_line;
    if (header->named > (size_t)1 + __builtin_popcountll(header->layout.keys & ~WEAK_COLUMNS))
        return FAIL(error, INVALID_SET, "the header names a column twice; rename or remove one");
    if (header->named == 1 && header->full_title && !reading_text(s->reading, FIELD_COLUMN))
        return FAIL(error, INVALID_SET,
                    "this row could be a header under titles, or one more pattern; if it is a header, set \"column\": "
                    "\"pattern\", and if not, \"header\": false");
    if (header->titles && (header->named == 1 || header->full_title))
        reading_warn(s->reading, WARN_TITLES,
                     "took this row for the header, and skipped %zu above it; if they are patterns, move the "
                     "header to the top, or set \"header\": false",
                     header->titles);
    warn_of_misspelt_keys(s, &header->layout);
    return true;
}

/* ---- The separator of a file without a header ---- */

/* How a separator splits the first rows. */
struct evidence {
    size_t rows, split; /* rows read, and those with several cells */
    bool even;          /* all have the same number, and none is faulty */
};

static struct evidence weigh(struct csv_reader *s) {
    struct evidence e = {.even = true};
    for (size_t first = 0; e.rows < SAMPLE_ROWS && csv_next(s); e.rows++) {
        first = e.rows ? first : s->count;
        e.split += s->count > 1;
        e.even &= s->count == first;
    }
    e.even &= !s->fault;
    return e;
}

static bool choose_separator(struct csv_reader *s, struct slice text, size_t line, const char *candidates,
                             char *chosen) {
    size_t present = 0, even = 0;
    char any = candidates[0];
    for (const char *c = candidates; *c; c++) {
        csv_restart(s, text, line, *c);
        struct evidence e = weigh(s);
        if (e.split) {
            present++;
            any = *c;
        }
        if (e.split && e.even) {
            even++;
            *chosen = *c;
        }
    }
    if (even == 1)
        return true;
    *chosen = any;
    s->reading->line = line;
    return present == 0 || (present == 1 && any == candidates[0]) ||
           FAIL(s->reading->error, INVALID_SET,
                "cannot tell whether commas, semicolons or tabs separate the cells; set \"separator\", or add a header "
                "row or a first line such as sep=; or, for a plain list, set \"format\": \"lines\"");
}

/* ---- The whole file ---- */

/* Excel's way to declare the separator, as the first line. */
static bool take_declaration(struct slice *text, char *separator) {
    struct slice rest = *text, line = slice_split(&rest, '\n');
    if (slice_starts(line, "\""))
        line = slice_from(line, 1);
    if (line.length < 5 || strncasecmp(line.data, "sep=", 4) != 0 || line.data[4] == '"')
        return false;
    for (size_t i = 5; i < line.length; i++)
        if (line.data[i] != line.data[4] && line.data[i] != '"' && line.data[i] != ' ')
            return false;
    *separator = line.data[4];
    *text = rest;
    return true;
}

static struct header best_header(struct csv_reader *s, struct slice text, size_t line, const char *candidates) {
    struct header best = {0};
    for (const char *c = candidates; *c && reading_flag(s->reading, FIELD_HEADER); c++) {
        csv_restart(s, text, line, *c);
        struct header found = find_header(s);
        if (found.named > best.named ||
            (found.named && found.named == best.named && found.layout.width > best.layout.width))
            best = found;
        else if (found.named == 1 && best.named == 1 && best.layout.width == 1)
            best.full_title &= found.full_title;
    }
    return best;
}

/* The file less any declaration, and what may separate its cells. */
struct body {
    struct slice text;
    size_t line;
    char separators[4]; /* only one, if it was given or declared */
};

static bool find_body(const struct reading *reading, struct slice text, struct body *body) {
    const char *given = reading_text(reading, FIELD_SEPARATOR);
    *body = (struct body){.text = text};
    body->line = 1 + take_declaration(&body->text, body->separators);
    if (given && (given[1] || strchr("\"\r\n", given[0])))
        return FAIL(reading->error, INVALID_SET,
                    "for csv and tsv, \"separator\" must be one ASCII character other than a quote, not %s",
                    QUOTE(slice_of(given)));
    if (given)
        body->separators[0] = given[0];
    else if (!body->separators[0])
        memcpy(body->separators, reading->format == FILE_TSV ? "\t,;" : ",;\t", sizeof body->separators);
    return true;
}

static bool start_without_header(struct csv_reader *s, const struct body *body) {
    char separator = body->separators[0];
    if (body->separators[1] && s->reading->format == FILE_CSV &&
        !choose_separator(s, body->text, body->line, body->separators, &separator))
        return false;
    csv_restart(s, body->text, body->line, separator);
    return true;
}

/* Leaves the reader at the first row of data. */
static bool find_layout(struct csv_reader *s, const struct body *body, struct layout *layout) {
    const char *column = reading_text(s->reading, FIELD_COLUMN), *candidates = body->separators;
    struct slice text = body->text;
    size_t line = body->line;
    struct header header = best_header(s, text, line, candidates);
    if (header.named) {
        *layout = header.layout;
        csv_restart(s, text, line, header.separator);
        for (size_t row = 0; row <= header.titles; row++)
            csv_next(s);
        /* A file with one column has no separator, so a comma or a semicolon belongs to the pattern. */
        if (layout->width == 1 && candidates[1])
            s->separator = ONE_COLUMN;
        return check_header(s, &header);
    }
    s->reading->line = line;
    if (column)
        return csv_fail_for_column(s, text, line, candidates, column);
    if (!start_without_header(s, body))
        return false;
    if (reading_flag(s->reading, FIELD_HEADER) && csv_next(s) && s->filled > 1 && name_columns(s, layout))
        return FAIL(s->reading->error, INVALID_SET,
                    "this row looks like a header but has no \"pattern\"; name the patterns' column with \"column\", "
                    "or set \"header\": false");
    csv_restart(s, text, line, s->separator);
    *layout = headerless;
    return true;
}

/* `first_count` is the number of cells in the first row of data, or 0 if this is it. */
static void look_for_mistakes(const struct csv_reader *s, const struct layout *layout, size_t first_count) {
    struct slice pattern = csv_text(s, layout->pattern);
    struct layout names;
    bool guessed = !layout->header_line && reading_flag(s->reading, FIELD_HEADER);
    reading_look_for_comment(s->reading, csv_text(s, 0));
    if (!layout->header_line && s->count > 1)
        shapes_check_first_cell(&s->reading->shapes, pattern, s->reading->line);
    if (guessed && !first_count && csv_looks_like_header(s, pattern))
        reading_warn(s->reading, WARN_HEADER,
                     "this row looks like a header but is read as the pattern %s; if it is one, set \"columns\": "
                     "{\"pattern\": %s}",
                     QUOTE(pattern), QUOTE(pattern));
    else if (reading_flag(s->reading, FIELD_HEADER) && name_columns(s, &names) > 1)
        reading_warn(s->reading, WARN_HEADER,
                     "this row looks like a header but is read as the pattern %s; if it is one, remove it",
                     QUOTE(pattern));
    if (guessed && first_count && (first_count == 1) != (s->count == 1))
        reading_warn(s->reading, WARN_COLUMNS,
                     "only some rows have several cells, and their second is taken for a label; if each line "
                     "is one pattern, set \"format\": \"lines\"");
    if (s->separator == ONE_COLUMN && pattern.length && strchr(",;", pattern.data[pattern.length - 1]))
        reading_warn(s->reading, WARN_COLUMNS, "the header has one column, so the end of %s is part of the pattern",
                     QUOTE(pattern));
    if (layout->header_line && s->width > layout->named_width)
        reading_warn(s->reading, WARN_COLUMNS,
                     "a cell here has no heading, and is ignored; quote a cell that holds the separator");
    if (memchr(pattern.data, '\n', pattern.length))
        reading_warn(s->reading, WARN_LINE_BREAK,
                     "this pattern goes on over a line break; if that is not meant, look for a stray quote");
}

/* A spreadsheet writes a flag as TRUE or FALSE. */
static bool read_cell(enum field key, struct slice cell, struct value *value, struct error *error) {
    if (field_specs[key].type == TYPE_FLAG)
        cell = slice_is_caseless(cell, "true")    ? slice_of("true")
               : slice_is_caseless(cell, "false") ? slice_of("false")
                                                  : cell;
    return value_from_text(key, cell, value, error);
}

static void ignore_column(struct reading *reading, struct layout *layout, enum field key, const char *why) {
    layout->keys &= ~FIELD_BIT(key);
    reading->warned &= ~(1U << WARN_IGNORED); /* each such column gets its own warning */
    reading_warn(reading, WARN_IGNORED, "the whole column \"%s\" is ignored: %s", field_specs[key].name, why);
}

/* Reads ahead through the data, and drops the weak columns that hold something else than their key's values. */
static void check_weak_columns(struct csv_reader *s, struct layout *layout) {
    struct slice data = s->rest;
    size_t line = s->next_line;
    for (field_mask rest = layout->repeated & WEAK_COLUMNS; rest;)
        ignore_column(s->reading, layout, take_field(&rest), "the header has it twice");
    if (!(layout->keys & WEAK_COLUMNS))
        return;
    while ((layout->keys & WEAK_COLUMNS) && csv_next(s)) {
        for (field_mask rest = layout->keys & WEAK_COLUMNS; rest;) {
            enum field key = take_field(&rest);
            struct slice cell = csv_text(s, layout->cells[key]);
            struct value value;
            struct error why;
            if (cell.length && !read_cell(key, cell, &value, &why))
                ignore_column(s->reading, layout, key, why.message);
        }
    }
    csv_restart(s, data, line, s->separator);
}

/* A key whose cell is blank gets the file's default, if there is one. */
static bool read_keys(struct csv_reader *s, const struct layout *layout, struct fields *keys) {
    fields_select(keys, &s->reading->file->options, KEY_COLUMNS);
    for (field_mask rest = layout->keys; rest;) {
        enum field key = take_field(&rest);
        bool keep_spaces = field_specs[key].keeps_spaces && !reading_flag(s->reading, FIELD_TRIM);
        struct slice cell = csv_take(s, layout->cells[key], keep_spaces);
        struct value value;
        if (!cell.data)
            continue;
        if (!read_cell(key, cell, &value, s->reading->error)) {
            s->reading->error->code = INVALID_SET;
            return false;
        }
        fields_set(keys, key, value);
    }
    return true;
}

static bool add_row(struct csv_reader *s, const struct layout *layout) {
    struct error *error = s->reading->error;
    if (s->width > layout->width)
        return FAIL(
            error, INVALID_SET, "%zu cells, where %s %zu; quote a cell that holds the separator%s", s->width,
            layout->header_line ? "the header has" : "a file without a header may have", layout->width,
            layout->header_line
                ? ""
                : ", or pick the patterns' column by its header or number, as in \"columns\": {\"pattern\": 1}");
    struct slice pattern = csv_take(s, layout->pattern, !reading_flag(s->reading, FIELD_TRIM));
    if (!pattern.data)
        return FAIL(error, INVALID_SET, "the row has no pattern, but is not empty; fill the cell in or remove the row");
    struct fields keys;
    return read_keys(s, layout, &keys) && reading_add(s->reading, pattern, &keys);
}

static bool read_by_layout(struct csv_reader *s, const struct body *body) {
    struct layout layout = {0};
    bool ok = find_layout(s, body, &layout);
    if (ok)
        check_weak_columns(s, &layout);
    for (size_t first_count = 0; ok && csv_next(s); first_count = first_count ? first_count : s->count) {
        look_for_mistakes(s, &layout, first_count);
        ok = add_row(s, &layout);
    }
    return ok;
}

static bool read_by_columns(struct csv_reader *s, const struct body *body) {
    const struct reading *reading = s->reading;
    size_t width = 0;
    s->allows_stray_quotes = true;
    if (reading->columns.has_names)
        return csv_find_columns(s, body->text, body->line, body->separators, &width) && csv_read_columns(s, width);
    if (!start_without_header(s, body))
        return false;
    if (fields_have(&reading->file->options, FIELD_HEADER) && reading_flag(reading, FIELD_HEADER) && csv_next(s))
        width = s->count;
    return csv_read_columns(s, width);
}

bool read_csv(struct reading *reading, struct slice text) {
    struct csv_reader s = {.reading = reading};
    struct body body;
    bool ok = find_body(reading, text, &body) && (reading->columns.count ? read_by_columns : read_by_layout)(&s, &body);
    free(s.cells);
    if (s.no_memory)
        return FAIL_NO_MEMORY(reading->error);
    return ok && (!s.fault || FAIL(reading->error, INVALID_SET, "%s", s.fault));
}
