#include "config/csv_columns.h"

/* ---- The header ---- */

/* Some lists write their header as a comment: `#domain,#severity` or `# id,url`. */
static struct slice without_hash(struct slice heading) {
    return slice_starts(heading, "#") ? slice_trim(slice_from(heading, 1)) : heading;
}

/* SIZE_MAX if the current row has no such cell. */
static size_t find_heading(const struct csv_reader *s, const char *name) {
    for (size_t index = 0; index < s->count; index++)
        if (slice_is_caseless(csv_text(s, index), name))
            return index;
    for (size_t index = 0; index < s->count; index++)
        if (slice_is_caseless(without_hash(csv_text(s, index)), name))
            return index;
    return SIZE_MAX;
}

/* A row that may be the header. */
struct candidate {
    struct slice text; /* from its start on */
    size_t line;
    char separator;
    bool is_comment;
    size_t named, width; /* how many of the wanted names it has, and how many cells */
    size_t rows_above;   /* less comments */
};

/* Makes the candidate the current row. A comment ends with its line, whatever quotes it has. */
static bool read_candidate(struct csv_reader *s, const struct candidate *row) {
    struct slice after = row->text, line = slice_split(&after, '\n');
    csv_restart(s, row->is_comment ? line : row->text, row->line, row->separator);
    s->reads_comments = true;
    bool ok = csv_next(s);
    s->reads_comments = false;
    s->fault = NULL;
    if (row->is_comment)
        s->rest = after;
    return ok;
}

static size_t count_names(const struct csv_reader *s) {
    const struct columns *columns = &s->reading->columns;
    size_t named = 0;
    for (size_t i = 0; i < columns->count; i++)
        named += columns->all[i].name && find_heading(s, columns->all[i].name) != SIZE_MAX;
    return named;
}

/* More of the names is better, then more cells; a row is better than a comment above it that is as good. Where no
 * name is found the first row wins, since the others are data. */
static bool is_better(const struct candidate *row, const struct candidate *best) {
    if (row->named != best->named)
        return row->named > best->named;
    if (!best->width || row->line == best->line || best->width == 1 || (best->is_comment && row->named))
        return row->width > best->width || (row->width == best->width && best->is_comment && !row->rows_above);
    return best->is_comment && row->width > best->width;
}

static struct candidate best_candidate(struct csv_reader *s, struct slice text, size_t line, const char *separators) {
    struct candidate best = {0}, row = {.line = line};
    for (; text.length && row.rows_above < CSV_TITLE_ROWS; row.line++) {
        row.text = text;
        struct slice start = reading_trim(s->reading, slice_split(&text, '\n'));
        row.is_comment = reading_is_comment(s->reading, start) || slice_starts(start, "#");
        size_t filled = 0;
        for (const char *c = separators; *c && start.length; c++) {
            row.separator = *c;
            /* The reader passes over a row of empty cells. */
            if (!read_candidate(s, &row) || s->reading->line != row.line)
                continue;
            row.named = count_names(s);
            row.width = s->count;
            filled = MAX(filled, s->filled);
            if (is_better(&row, &best))
                best = row;
        }
        row.rows_above += filled && !row.is_comment;
    }
    return best;
}

bool csv_fail_for_column(struct csv_reader *s, struct slice text, size_t line, const char *separators,
                         const char *name) {
    struct candidate header = best_candidate(s, text, line, separators);
    struct buf headings = {0};
    bool found = header.width && read_candidate(s, &header);
    for (size_t index = 0; found && index < s->count; index++)
        list_quoted(&headings, csv_text(s, index));
    s->reading->line = found ? header.line : line;
    error_set(s->reading->error, INVALID_SET,
              "no header with the column %s in the first %d rows; for a file without one, give a number from 1 in "
              "\"columns\"; the headers here are %s",
              QUOTE(slice_of(name)), CSV_TITLE_ROWS, found && buf_string(&headings) ? headings.data : "none");
    buf_free(&headings);
    return false;
}

bool csv_find_columns(struct csv_reader *s, struct slice text, size_t line, const char *separators, size_t *width) {
    struct columns *columns = &s->reading->columns;
    if (!reading_flag(s->reading, FIELD_HEADER))
        return FAIL(s->reading->error, INVALID_SET, "with \"header\": false, \"columns\" takes numbers, from 1");
    struct candidate header = best_candidate(s, text, line, separators);
    bool found = header.width && read_candidate(s, &header);
    for (struct column *column = columns->all; column < columns->all + columns->count; column++) {
        if (!column->name)
            continue;
        column->index = found ? find_heading(s, column->name) : SIZE_MAX;
        column->was_seen = true;
        if (column->index == SIZE_MAX)
            return csv_fail_for_column(s, text, line, separators, column->name);
    }
    if (header.rows_above && header.named == 1)
        reading_warn(s->reading, WARN_TITLES,
                     "took this row for the header, and skipped %zu above it; if they are patterns, give the "
                     "columns by number",
                     header.rows_above);
    *width = header.width;
    /* As without `columns`, a file with one column has no separator. */
    if (header.width == 1 && separators[1])
        s->separator = '\n';
    return true;
}

bool csv_looks_like_header(const struct csv_reader *s, struct slice pattern) {
    static const char *const headings[] = {"pattern", "patterns", "word",   "words",    "keyword",   "keywords",
                                           "term",    "terms",    "phrase", "name",     "text",      "value",
                                           "domain",  "host",     "url",    "hostname", "indicator", "ioc",
                                           "ip",      "hash",     "md5",    "sha1",     "sha256"};
    for (size_t i = 0; i < COUNT_OF(headings); i++)
        if (slice_is_caseless(without_hash(pattern), headings[i]))
            return true;
    return slice_starts(csv_text(s, 0), "#") && slice_starts(csv_text(s, 1), "#");
}

/* ---- The rows ---- */

/* A blank cell gives no key, but an object of data has every member. */
static bool read_cell(struct csv_reader *s, const struct column *column, struct fields *keys, json_t **data) {
    struct reading *reading = s->reading;
    bool keep_spaces = column->role == COLUMN_REPLACEMENT && !reading_flag(reading, FIELD_TRIM);
    struct slice cell = csv_take(s, column->index, keep_spaces);
    if (column->role != COLUMN_DATA) {
        fields_set_text(keys, column_field(column), cell);
        return true;
    }
    if (!cell.data && !reading->columns.data_is_object)
        return true;
    json_t *value = reading_string(reading, cell);
    return value && (columns_add_data(&reading->columns, column, value, data) || FAIL_NO_MEMORY(reading->error));
}

static bool add_row(struct csv_reader *s, struct slice pattern) {
    struct reading *reading = s->reading;
    struct fields keys;
    json_t *data = NULL;
    bool ok = true;
    fields_select(&keys, &reading->file->options, FIELDS_WITH(PATTERN_KEY));
    for (size_t i = 1; ok && i < reading->columns.count; i++)
        ok = read_cell(s, &reading->columns.all[i], &keys, &data);
    ok = ok && reading_set_data(reading, &keys, data) && reading_add(reading, pattern, &keys);
    json_decref(data);
    return ok;
}

static void look_for_mistakes(const struct csv_reader *s, struct slice pattern, size_t width, bool first) {
    struct reading *reading = s->reading;
    reading_look_for_comment(reading, csv_text(s, 0));
    if (first && !width && !fields_have(&reading->file->options, FIELD_HEADER) && csv_looks_like_header(s, pattern))
        reading_warn(reading, WARN_HEADER,
                     "this row looks like a header but is read as the pattern %s; if it is one, set \"header\": true",
                     QUOTE(pattern));
    if (first && width && !reading->columns.has_names && csv_looks_like_header(s, pattern))
        reading_warn(reading, WARN_HEADER,
                     "this row looks like a header but is read as the pattern %s; if it is one, give \"columns\" "
                     "headers in place of numbers",
                     QUOTE(pattern));
    if (width && s->width > width)
        reading_warn(reading, WARN_COLUMNS,
                     "%zu cells, where the header has %zu; quote a cell that holds the separator", s->width, width);
    if (pattern.length && memchr(pattern.data, '\n', pattern.length))
        reading_warn(reading, WARN_LINE_BREAK,
                     "this pattern goes on over a line break; if that is not meant, look for a stray quote");
}

bool csv_read_columns(struct csv_reader *s, size_t width) {
    struct reading *reading = s->reading;
    const struct columns *columns = &reading->columns;
    size_t widest = width;
    for (bool first = true; csv_next(s); first = false) {
        struct slice pattern = csv_take(s, columns->all[0].index, !reading_flag(reading, FIELD_TRIM));
        widest = MAX(widest, s->count);
        look_for_mistakes(s, pattern, width, first);
        if (!pattern.data)
            reading_skip(reading, csv_text(s, 0), "starts a row with nothing in the patterns' column");
        else if (!add_row(s, pattern))
            return false;
    }
    for (size_t i = 0; widest && !s->fault && i < columns->count; i++)
        if (columns->all[i].index >= widest)
            return FAIL(reading->error, INVALID_SET,
                        "there is no column %zu, since the widest row has %zu; if its cells were not told apart, set "
                        "\"separator\"",
                        columns->all[i].index + 1, widest);
    return true;
}
