/* CSV and TSV as spreadsheets save them: finds the separator and the header, and refuses to guess between two. */
#include <stdlib.h>
#include <strings.h>

#include "config/patterns.h"

enum {
    TITLE_ROWS = 20,    /* how far down a header may be */
    SAMPLE_ROWS = 1000, /* looked at for a separator when there is no header */
    ONE_COLUMN = '\n',  /* as a separator */
};

enum column { PATTERN, LABEL, REPLACEMENT, COLUMNS };
#define ABSENT SIZE_MAX

struct cell {
    struct slice text; /* within its quotes, if it has any; a quote in it is still doubled */
    bool quoted;
};

struct sheet {
    struct reading *reading;
    struct slice rest;
    char separator;
    size_t next_line;
    struct cell *cells; /* of the current row */
    size_t count, capacity;
    size_t filled, width; /* cells that are not blank; and the count up to the last of them */
    const char *fault;    /* why the row could not be read */
    bool no_memory;
};

struct layout {
    size_t places[COLUMNS];
    size_t width;       /* a row may not be wider */
    size_t header_line; /* 0 if there is no header */
};

/* ---- Rows ---- */

static size_t count_spaces(const struct sheet *s) {
    size_t count = 0;
    while (count < s->rest.length && s->rest.data[count] == ' ')
        count++;
    return count;
}

static bool at_cell_end(const struct sheet *s, size_t at) {
    return at == s->rest.length || s->rest.data[at] == s->separator || s->rest.data[at] == '\n';
}

static struct cell read_quoted(struct sheet *s) {
    size_t end = 1;
    for (; end < s->rest.length; end++) {
        s->next_line += s->rest.data[end] == '\n';
        if (s->rest.data[end] != '"')
            continue;
        if (end + 1 == s->rest.length || s->rest.data[end + 1] != '"')
            break;
        end++;
    }
    struct cell cell = {{s->rest.data + 1, end - 1}, true};
    if (end == s->rest.length) {
        s->fault = "a quoted cell has no closing quote";
        return cell;
    }
    s->rest = slice_from(s->rest, end + 1);
    s->rest = slice_from(s->rest, count_spaces(s));
    if (!at_cell_end(s, 0))
        s->fault = "text follows a closing quote; write a quote inside a quoted cell as \"\"";
    return cell;
}

static struct cell read_cell(struct sheet *s) {
    size_t end = count_spaces(s);
    if (end < s->rest.length && s->rest.data[end] == '"') {
        s->rest = slice_from(s->rest, end);
        return read_quoted(s);
    }
    while (!at_cell_end(s, end))
        end++;
    struct cell cell = {{s->rest.data, end}, false};
    s->rest = slice_from(s->rest, end);
    return cell;
}

static struct slice cell_text(const struct sheet *s, size_t place) {
    return place < s->count ? reading_trim(s->reading, s->cells[place].text) : slice_of("");
}

static void read_cells(struct sheet *s) {
    for (bool more = true; more && !s->fault;) {
        if (!ARRAY_RESERVE(s->cells, s->capacity, s->count + 1) || !s->cells) {
            s->no_memory = true;
            s->fault = "out of memory";
            return;
        }
        s->cells[s->count++] = read_cell(s);
        if (cell_text(s, s->count - 1).length) {
            s->filled++;
            s->width = s->count;
        }
        more = s->rest.length && s->rest.data[0] != '\n';
        s->rest = slice_from(s->rest, s->rest.length > 0);
    }
}

/* Reads the next row that is neither blank nor a comment. False at the end, or on a fault. */
static bool next_row(struct sheet *s) {
    for (s->filled = 0; s->rest.length && !s->filled && !s->fault; s->next_line++) {
        struct slice after = s->rest, line = slice_split(&after, '\n');
        s->reading->line = s->next_line;
        s->count = s->width = 0;
        if (reading_is_comment(s->reading, line))
            s->rest = after;
        else
            read_cells(s);
    }
    return s->filled && !s->fault;
}

static void restart(struct sheet *s, struct slice text, size_t line, char separator) {
    s->rest = text;
    s->next_line = line;
    s->separator = separator;
    s->fault = NULL;
}

/* ---- The header ---- */

static const char *column_name(const struct sheet *s, enum column column) {
    static const char *const names[] = {"pattern", "label", "replacement"};
    return column == PATTERN && s->reading->file->column ? s->reading->file->column : names[column];
}

/* Takes the current row as a header, and returns how many of its cells name a column. */
static size_t name_columns(const struct sheet *s, struct layout *layout) {
    size_t named = 0;
    *layout = (struct layout){{ABSENT, ABSENT, ABSENT}, s->count, s->reading->line};
    for (size_t place = 0; place < s->count; place++) {
        for (enum column column = PATTERN; column < COLUMNS; column++) {
            if (!slice_is_caseless(cell_text(s, place), column_name(s, column)))
                continue;
            named++;
            layout->places[column] = place;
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
static struct header find_header(struct sheet *s) {
    struct header best = {0}, row = {.separator = s->separator};
    for (; row.titles < TITLE_ROWS && best.named < 2 && next_row(s); row.titles++) {
        row.named = name_columns(s, &row.layout);
        if (row.layout.places[PATTERN] != ABSENT && row.named > best.named && (row.named > 1 || !best.named))
            best = row;
        row.full_title |= s->filled > 1;
    }
    return best;
}

static bool check_header(const struct sheet *s, const struct header *header) {
    struct problem *problem = s->reading->problem;
    const size_t *places = header->layout.places;
    s->reading->line = header->layout.header_line;
    if (header->named > (size_t)1 + (places[LABEL] != ABSENT) + (places[REPLACEMENT] != ABSENT))
        return FAIL(problem, INVALID_SET, "the header names a column twice; rename or remove one");
    if (header->named == 1 && header->full_title && !s->reading->file->column)
        return FAIL(problem, INVALID_SET,
                    "this row could be a header under titles, or one more pattern; if it is a header, set \"column\": "
                    "\"pattern\", and if not, \"header\": false");
    if (header->named == 1 && header->titles)
        reading_warn(s->reading,
                     "took this row for the header, and skipped %zu above it; if they are patterns, set "
                     "\"header\": false",
                     header->titles);
    return true;
}

/* ---- The separator of a file without a header ---- */

struct evidence {
    size_t rows, split; /* rows read, and those with several cells */
    bool even;          /* all have the same number, and none is faulty */
};

static struct evidence weigh(struct sheet *s) {
    struct evidence e = {.even = true};
    for (size_t first = 0; e.rows < SAMPLE_ROWS && next_row(s); e.rows++) {
        first = e.rows ? first : s->count;
        e.split += s->count > 1;
        e.even &= s->count == first;
    }
    e.even &= !s->fault;
    return e;
}

static bool choose_separator(struct sheet *s, struct slice text, size_t line, const char *candidates, char *chosen) {
    size_t present = 0, even = 0;
    char any = candidates[0];
    for (const char *c = candidates; *c; c++) {
        restart(s, text, line, *c);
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
           FAIL(s->reading->problem, INVALID_SET,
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

static struct header best_header(struct sheet *s, struct slice text, size_t line, const char *candidates) {
    struct header best = {0};
    for (const char *c = candidates; *c && !s->reading->file->no_header; c++) {
        restart(s, text, line, *c);
        struct header found = find_header(s);
        if (found.named > best.named ||
            (found.named && found.named == best.named && found.layout.width > best.layout.width))
            best = found;
        else if (found.named == 1 && best.named == 1 && best.layout.width == 1)
            best.full_title &= found.full_title;
    }
    return best;
}

/* Leaves the sheet at the first row of data. */
static bool find_layout(struct sheet *s, struct slice text, struct layout *layout) {
    const struct pattern_file *file = s->reading->file;
    char declared[2] = "";
    size_t line = 1 + take_declaration(&text, declared);
    const char *candidates = declared[0] ? declared : file->format == FILE_TSV ? "\t,;" : ",;\t";
    struct header header = best_header(s, text, line, candidates);
    if (header.named) {
        *layout = header.layout;
        restart(s, text, line, header.separator);
        for (size_t row = 0; row <= header.titles; row++)
            next_row(s);
        /* With one column, a spreadsheet has no reason to quote what another locale would separate by. */
        if (layout->width == 1 && !declared[0])
            s->separator = ONE_COLUMN;
        return check_header(s, &header);
    }
    s->reading->line = line;
    if (file->column)
        return FAIL(s->reading->problem, INVALID_SET, "no header with the column %s in the first %d rows",
                    QUOTE(slice_of(file->column)), TITLE_ROWS);
    char separator = candidates[0];
    if (!declared[0] && file->format == FILE_CSV && !choose_separator(s, text, line, candidates, &separator))
        return false;
    restart(s, text, line, separator);
    if (!file->no_header && next_row(s) && s->filled > 1 && name_columns(s, layout))
        return FAIL(s->reading->problem, INVALID_SET,
                    "this row looks like a header but has no \"pattern\"; name the patterns' column with \"column\", "
                    "or set \"header\": false");
    restart(s, text, line, separator);
    *layout = (struct layout){{0, 1, 2}, COLUMNS, 0};
    return true;
}

/* The cell with its doubled quotes undone in place; no data if it is blank. */
static struct slice take_cell(struct sheet *s, size_t place, bool keep_spaces) {
    if (!cell_text(s, place).length && !(keep_spaces && place < s->count && s->cells[place].text.length))
        return (struct slice){0};
    struct slice text = keep_spaces ? s->cells[place].text : cell_text(s, place);
    if (!s->cells[place].quoted)
        return text;
    char *plain = (char *)text.data;
    size_t length = 0;
    for (size_t i = 0; i < text.length; i += plain[length++] == '"' ? 2 : 1)
        plain[length] = text.data[i];
    return (struct slice){plain, length};
}

static bool add_row(struct sheet *s, const struct layout *layout) {
    const struct pattern_file *file = s->reading->file;
    struct problem *problem = s->reading->problem;
    if (s->width > layout->width)
        return FAIL(problem, INVALID_SET, "%zu cells, where %s %zu; quote a cell that holds the separator%s", s->width,
                    layout->header_line ? "the header has" : "a file without a header may have", layout->width,
                    layout->header_line ? "" : ", or name the patterns' header with \"column\"");
    struct entry entry = {take_cell(s, layout->places[PATTERN], file->keep_spaces),
                          take_cell(s, layout->places[LABEL], false),
                          take_cell(s, layout->places[REPLACEMENT], file->keep_spaces)};
    if (!entry.pattern.data)
        return FAIL(problem, INVALID_SET,
                    "the row has no pattern, but is not empty; fill the cell in or remove the row");
    if (!entry.label.data)
        entry.label = slice_of(file->label);
    return definition_add(s->reading->definition, entry, problem);
}

bool read_spreadsheet(struct reading *reading, struct slice text) {
    struct sheet s = {.reading = reading};
    struct layout layout;
    bool ok = find_layout(&s, text, &layout);
    while (ok && next_row(&s))
        ok = add_row(&s, &layout);
    free(s.cells);
    if (s.no_memory)
        return FAIL_NO_MEMORY(reading->problem);
    return ok && (!s.fault || FAIL(reading->problem, INVALID_SET, "%s", s.fault));
}
