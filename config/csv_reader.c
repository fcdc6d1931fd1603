#include "config/csv_reader.h"

static size_t count_spaces(const struct csv_reader *s) {
    size_t count = 0;
    while (count < s->rest.length && s->rest.data[count] == ' ')
        count++;
    return count;
}

static bool at_cell_end(const struct csv_reader *s, size_t at) {
    return at == s->rest.length || s->rest.data[at] == s->separator || s->rest.data[at] == '\n';
}

static struct cell read_quoted(struct csv_reader *s) {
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

/* Most programs that write tabs never quote, so a quote that would take in other rows' cells is text. */
static bool is_stray_quote(const struct csv_reader *s, struct cell cell) {
    return s->allows_stray_quotes && s->separator == '\t' &&
           (s->fault ||
            (memchr(cell.text.data, '\n', cell.text.length) && memchr(cell.text.data, '\t', cell.text.length)));
}

static struct cell read_cell(struct csv_reader *s) {
    size_t end = count_spaces(s);
    if (end < s->rest.length && s->rest.data[end] == '"') {
        struct csv_reader before = *s;
        s->rest = slice_from(s->rest, end);
        struct cell quoted = read_quoted(s);
        if (!is_stray_quote(s, quoted))
            return quoted;
        *s = before;
    }
    while (!at_cell_end(s, end))
        end++;
    struct cell cell = {{s->rest.data, end}, false};
    s->rest = slice_from(s->rest, end);
    return cell;
}

struct slice csv_text(const struct csv_reader *s, size_t index) {
    return index < s->count ? reading_trim(s->reading, s->cells[index].text) : slice_of("");
}

static void read_cells(struct csv_reader *s) {
    for (bool more = true; more && !s->fault;) {
        if (!ARRAY_RESERVE(s->cells, s->capacity, s->count + 1) || !s->cells) {
            s->no_memory = true;
            s->fault = "out of memory";
            return;
        }
        s->cells[s->count++] = read_cell(s);
        if (csv_text(s, s->count - 1).length) {
            s->filled++;
            s->width = s->count;
        }
        more = s->rest.length && s->rest.data[0] != '\n';
        s->rest = slice_from(s->rest, s->rest.length > 0);
    }
}

bool csv_next(struct csv_reader *s) {
    for (s->filled = 0; s->rest.length && !s->filled && !s->fault; s->next_line++) {
        s->rest = reading_skip_mark(s->reading, s->rest);
        struct slice after = s->rest, line = slice_split(&after, '\n');
        s->reading->line = s->next_line;
        s->count = s->width = 0;
        if (!s->reads_comments && reading_is_comment(s->reading, line))
            s->rest = after;
        else
            read_cells(s);
    }
    return s->filled && !s->fault;
}

void csv_restart(struct csv_reader *s, struct slice text, size_t line, char separator) {
    s->rest = text;
    s->next_line = line;
    s->separator = separator;
    s->fault = NULL;
}

static void undouble_quotes(struct cell *cell) {
    char *plain = (char *)cell->text.data;
    size_t length = 0;
    for (size_t i = 0; i < cell->text.length; i += plain[length++] == '"' ? 2 : 1)
        plain[length] = plain[i];
    *cell = (struct cell){{plain, length}, false};
}

struct slice csv_take(struct csv_reader *s, size_t index, bool keep_spaces) {
    if (index >= s->count)
        return (struct slice){0};
    if (s->cells[index].quoted)
        undouble_quotes(&s->cells[index]);
    struct slice text = keep_spaces ? s->cells[index].text : csv_text(s, index);
    return text.length ? text : (struct slice){0};
}
