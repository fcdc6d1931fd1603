#include "client/output.h"

#include <stdio.h>

#include "base/base64.h"
#include "base/clock.h"
#include "base/utf8.h"
#include "client/request.h"

enum { BAR_WIDTH = 24 };
#define FIRST_DRAW_SECONDS 0.3
#define REDRAW_SECONDS 0.1

void table_text(struct table *table, struct slice text) {
    add_printable(&table->cells, text);
    buf_char(&table->cells, '\t');
}

void table_value(struct table *table, const json_t *value) {
    struct buf *cells = &table->cells;
    for (size_t i = 0; i < json_array_size(value); i++) {
        buf_text(cells, i ? "," : "");
        add_printable(cells, slice_of_json(json_array_get(value, i)));
    }
    if (json_is_integer(value))
        buf_printf(cells, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_boolean(value))
        buf_text(cells, json_is_true(value) ? "yes" : "no");
    else if (!json_is_string(value) && !json_array_size(value))
        buf_char(cells, '-');
    table_text(table, slice_of_json(value));
}

static struct short_text size_text(double bytes) {
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB"};
    struct short_text phrase;
    size_t unit = 0;
    for (; bytes >= 1024 && unit + 1 < COUNT_OF(units); unit++)
        bytes /= 1024;
    snprintf(phrase.text, sizeof phrase.text, "%.*f %s", unit > 0, bytes, units[unit]);
    return phrase;
}

void table_size(struct table *table, double bytes) {
    table_text(table, slice_of(size_text(bytes).text));
}

struct columns {
    size_t count, widths[MAX_COLUMNS];
    bool right[MAX_COLUMNS];
};

static void print_cell(const struct columns *columns, size_t column, struct slice cell) {
    int padding = (int)(columns->widths[column] - utf8_count(cell));
    bool last = column + 1 == columns->count, right = columns->right[column];
    printf("%*s%.*s%*s%s", right ? padding : 0, "", (int)cell.length, cell.data, right || last ? 0 : padding, "",
           last ? "\n" : "  ");
}

void table_print(struct table *table) {
    struct columns columns = {0};
    struct slice headings[MAX_COLUMNS];
    for (struct slice rest = slice_of(table->headings); rest.data && columns.count < MAX_COLUMNS; columns.count++) {
        struct slice heading = slice_split(&rest, '\t');
        columns.right[columns.count] = slice_starts(heading, ">");
        headings[columns.count] = slice_from(heading, columns.right[columns.count]);
        columns.widths[columns.count] = headings[columns.count].length;
    }
    struct slice cells = buf_slice(&table->cells);
    for (size_t column = 0; cells.length; column = column + 1 < columns.count ? column + 1 : 0) {
        size_t width = utf8_count(slice_split(&cells, '\t'));
        columns.widths[column] = MAX(columns.widths[column], width);
    }
    for (size_t column = 0; column < columns.count; column++)
        print_cell(&columns, column, headings[column]);
    cells = buf_slice(&table->cells);
    for (size_t column = 0; cells.length; column = column + 1 < columns.count ? column + 1 : 0)
        print_cell(&columns, column, slice_split(&cells, '\t'));
    buf_free(&table->cells);
}

void add_pattern(struct buf *to, const json_t *item) {
    struct slice encoded = slice_of_json(json_object_get(item, "pattern_base64"));
    struct buf bytes = {0};
    size_t length = encoded.data && buf_room(&bytes, encoded.length) ? base64_decode(encoded, bytes.data) : SIZE_MAX;
    add_printable(to, length == SIZE_MAX ? slice_of_json(json_object_get(item, "pattern"))
                                         : (struct slice){bytes.data, length});
    buf_free(&bytes);
}

void print_json(const json_t *value) {
    struct buf text = {0};
    add_json(&text, value);
    buf_char(&text, '\n');
    fwrite(buf_slice(&text).data, 1, text.length, stdout);
    buf_free(&text);
}

void print_error(const struct error *error) {
    fflush(stdout);
    fprintf(stderr, "matchctl: %s\n", error->message);
}

struct progress progress_start(const char *name, uint64_t total) {
    return (struct progress){name, total, clock_now() + nanoseconds(FIRST_DRAW_SECONDS), false};
}

void progress_draw(struct progress *progress, uint64_t done) {
    if (!progress->total || clock_now() < progress->next_draw)
        return;
    char bar[BAR_WIDTH + 1] = "", name[28];
    double share = MIN((double)done / (double)progress->total, 1);
    memset(bar, '#', (size_t)(share * BAR_WIDTH));
    copy_printable(name, sizeof name, slice_of(progress->name));
    fprintf(stderr, "\r%s [%-*s] %3.0f%% of %s\033[K", name, BAR_WIDTH, bar, share * 100,
            size_text((double)progress->total).text);
    progress->visible = true;
    progress->next_draw = clock_now() + nanoseconds(REDRAW_SECONDS);
}

void progress_clear(struct progress *progress) {
    if (progress->visible)
        fputs("\r\033[K", stderr);
    progress->visible = false;
}
