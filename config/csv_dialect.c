/* CSV and TSV as spreadsheets save them: finds the separator and the header, and refuses to guess between two. */
#include <stdlib.h>
#include <strings.h>

#include "config/csv_reader.h"

enum {
    TITLE_ROWS = 20,    /* how far down a header may be */
    SAMPLE_ROWS = 1000, /* looked at for a separator when there is no header */
    ONE_COLUMN = '\n',  /* as a separator */
};

enum column { PATTERN, LABEL, REPLACEMENT, COLUMNS };
#define ABSENT SIZE_MAX

struct layout {
    size_t indexes[COLUMNS];
    size_t width;       /* a row may not be wider */
    size_t named_width; /* up to the last cell of the header that is not blank */
    size_t header_line; /* 0 if there is no header */
};

/* ---- The header ---- */

static const char *column_name(const struct csv_reader *s, enum column column) {
    static const char *const names[] = {"pattern", "label", "replacement"};
    return column == PATTERN && s->reading->file->column ? s->reading->file->column : names[column];
}

/* Takes the current row as a header, and returns how many of its cells name a column. */
static size_t name_columns(const struct csv_reader *s, struct layout *layout) {
    size_t named = 0;
    *layout = (struct layout){{ABSENT, ABSENT, ABSENT}, s->count, s->width, s->reading->line};
    for (size_t index = 0; index < s->count; index++) {
        for (enum column column = PATTERN; column < COLUMNS; column++) {
            if (!slice_is_caseless(csv_text(s, index), column_name(s, column)))
                continue;
            named++;
            layout->indexes[column] = index;
            break;
        }
    }
    return named;
}

struct header {
    struct layout layout;
    char separator;
    size_t named, titles;
    bool full_title; /* a row above it has several cells, as data would */
};

/* The first row that names the pattern's column. One with other known names beats one without. */
static struct header find_header(struct csv_reader *s) {
    struct header best = {0}, row = {.separator = s->separator};
    for (; row.titles < TITLE_ROWS && best.named < 2 && csv_next(s); row.titles++) {
        row.named = name_columns(s, &row.layout);
        if (row.layout.indexes[PATTERN] != ABSENT && row.named > best.named && (row.named > 1 || !best.named))
            best = row;
        row.full_title |= s->filled > 1;
    }
    return best;
}

static bool check_header(const struct csv_reader *s, const struct header *header) {
    struct error *error = s->reading->error;
    const size_t *indexes = header->layout.indexes;
    s->reading->line = header->layout.header_line;
    if (header->named > (size_t)1 + (indexes[LABEL] != ABSENT) + (indexes[REPLACEMENT] != ABSENT))
        return FAIL(error, INVALID_SET, "the header names a column twice; rename or remove one");
    if (header->named == 1 && header->full_title && !s->reading->file->column)
        return FAIL(error, INVALID_SET,
                    "this row could be a header under titles, or one more pattern; if it is a header, set \"column\": "
                    "\"pattern\", and if not, \"header\": false");
    if (header->titles && (header->named == 1 || header->full_title))
        reading_warn(s->reading, WARN_TITLES,
                     "took this row for the header, and skipped %zu above it; if they are patterns, move the "
                     "header to the top, or set \"header\": false",
                     header->titles);
    for (size_t index = 0; index < s->count; index++) {
        struct nearest nearest = {.wrong = csv_text(s, index)};
        for (enum column column = LABEL; column < COLUMNS; column++)
            if (indexes[column] == ABSENT && index != indexes[PATTERN])
                nearest_offer(&nearest, column_name(s, column));
        if (nearest.best)
            reading_warn(s->reading, WARN_HEADER, "the column %s is ignored%s", QUOTE(nearest.wrong),
                         nearest_hint(&nearest, "").text);
    }
    return true;
}

/* ---- The separator of a file without a header ---- */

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
                "cannot tell whether commas, semicolons or tabs separate the cells; add a header row, or a first line "
                "such as sep=; or, for a plain list, set \"format\": \"lines\"");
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
    for (const char *c = candidates; *c && !s->reading->file->no_header; c++) {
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

/* Leaves the reader at the first row of data. */
static bool find_layout(struct csv_reader *s, struct slice text, struct layout *layout) {
    const struct pattern_file *file = s->reading->file;
    char declared[2] = "";
    size_t line = 1 + take_declaration(&text, declared);
    const char *candidates = declared[0] ? declared : file->format == FILE_TSV ? "\t,;" : ",;\t";
    struct header header = best_header(s, text, line, candidates);
    if (header.named) {
        *layout = header.layout;
        csv_restart(s, text, line, header.separator);
        for (size_t row = 0; row <= header.titles; row++)
            csv_next(s);
        /* With one column, a spreadsheet has no reason to quote what another locale would separate by. */
        if (layout->width == 1 && !declared[0])
            s->separator = ONE_COLUMN;
        return check_header(s, &header);
    }
    s->reading->line = line;
    if (file->column)
        return FAIL(s->reading->error, INVALID_SET, "no header with the column %s in the first %d rows",
                    QUOTE(slice_of(file->column)), TITLE_ROWS);
    char separator = candidates[0];
    if (!declared[0] && file->format == FILE_CSV && !choose_separator(s, text, line, candidates, &separator))
        return false;
    csv_restart(s, text, line, separator);
    if (!file->no_header && csv_next(s) && s->filled > 1 && name_columns(s, layout))
        return FAIL(s->reading->error, INVALID_SET,
                    "this row looks like a header but has no \"pattern\"; name the patterns' column with \"column\", "
                    "or set \"header\": false");
    csv_restart(s, text, line, separator);
    *layout = (struct layout){{0, 1, 2}, COLUMNS, COLUMNS, 0};
    return true;
}

static bool is_usual_heading(struct slice text) {
    static const char *const headings[] = {"patterns", "word",   "words", "keyword", "keywords", "term",
                                           "terms",    "phrase", "name",  "text",    "value"};
    for (size_t i = 0; i < COUNT_OF(headings); i++)
        if (slice_is_caseless(text, headings[i]))
            return true;
    return false;
}

/* `first_count` is the number of cells in the first row of data, or 0 if this is it. */
static void look_for_mistakes(const struct csv_reader *s, const struct layout *layout, size_t first_count) {
    struct slice pattern = csv_text(s, layout->indexes[PATTERN]);
    struct layout names;
    bool guessed = !layout->header_line && !s->reading->file->no_header;
    if (!s->reading->file->no_header &&
        ((guessed && !first_count && is_usual_heading(pattern)) || name_columns(s, &names) > 1))
        reading_warn(s->reading, WARN_HEADER,
                     "this row looks like a header but is read as the pattern %s; if it is one, %s", QUOTE(pattern),
                     first_count ? "remove it" : "name it with \"column\"");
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

static bool add_row(struct csv_reader *s, const struct layout *layout) {
    const struct pattern_file *file = s->reading->file;
    struct error *error = s->reading->error;
    if (s->width > layout->width)
        return FAIL(error, INVALID_SET, "%zu cells, where %s %zu; quote a cell that holds the separator%s", s->width,
                    layout->header_line ? "the header has" : "a file without a header may have", layout->width,
                    layout->header_line ? "" : ", or name the patterns' header with \"column\"");
    struct entry entry = {csv_take(s, layout->indexes[PATTERN], file->keep_spaces),
                          csv_take(s, layout->indexes[LABEL], false),
                          csv_take(s, layout->indexes[REPLACEMENT], file->keep_spaces)};
    if (!entry.pattern.data)
        return FAIL(error, INVALID_SET, "the row has no pattern, but is not empty; fill the cell in or remove the row");
    if (!entry.label.data)
        entry.label = slice_of(file->label);
    return definition_add(s->reading->definition, entry, error);
}

bool read_csv(struct reading *reading, struct slice text) {
    struct csv_reader s = {.reading = reading};
    struct layout layout;
    bool ok = find_layout(&s, text, &layout);
    for (size_t first_count = 0; ok && csv_next(&s); first_count = first_count ? first_count : s.count) {
        look_for_mistakes(&s, &layout, first_count);
        ok = add_row(&s, &layout);
    }
    free(s.cells);
    if (s.no_memory)
        return FAIL_NO_MEMORY(reading->error);
    return ok && (!s.fault || FAIL(reading->error, INVALID_SET, "%s", s.fault));
}
