/* Notices lines and patterns that are taken literally though their author probably meant something else. */
#ifndef CONFIG_SHAPES_H
#define CONFIG_SHAPES_H

#include "base/error.h"

enum shape {
    /* Of a line that is read whole. */
    SHAPE_JSON,
    SHAPE_HTML,
    SHAPE_HOSTS,
    SHAPE_ADBLOCK,
    SHAPE_DNSMASQ,
    SHAPE_UNBOUND,
    SHAPE_QUOTED,
    SHAPE_TAB,
    SHAPE_REMARK, /* after a # */
    SHAPE_ARROW,
    SHAPE_SEMICOLON,
    SHAPE_COMMA,
    SHAPE_BAR,
    SHAPE_SPACE,
    /* Of a pattern in any format. */
    SHAPE_LEFTOVER, /* an indicator with more after it */
    SHAPE_UNSPLIT,  /* its line lacks the file's separator */
    SHAPE_SERIAL,   /* a date or a row's number */
    SHAPE_DEFANGED,
    SHAPE_RANGE,
    SHAPE_REGEX,
    SHAPE_WILDCARD,
    SHAPES
};

/* What has been seen in one file. A zeroed one is empty. */
struct shapes {
    size_t rows;  /* given to shapes_check_first_cell */
    size_t lines; /* given to shapes_check_line or shapes_check_pattern */
    struct sighting {
        size_t count;
        bool is_clear; /* some line has little chance of being ordinary text; if not, most lines must have the shape */
        size_t line;   /* of the sample */
        struct short_text sample;
    } seen[SHAPES];
};

/* False if no line or pattern of the text can have a shape. The text must have a NUL after it. */
bool shapes_are_possible(struct slice text);
/* `number` is that of the line. */
void shapes_check_line(struct shapes *shapes, struct slice line, size_t number);
void shapes_check_pattern(struct shapes *shapes, struct slice pattern, size_t number);
/* For a line in which the file's separator was not found; and for the first cell of a row that has others. */
void shapes_note_unsplit(struct shapes *shapes, struct slice line, size_t number);
void shapes_check_first_cell(struct shapes *shapes, struct slice cell, size_t number);
/* Adds a line to `warnings` for each shape, with a sample and the options that read it. */
void shapes_report(const struct shapes *shapes, const char *file, struct buf *warnings);

#endif
