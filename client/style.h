/* How `match` shows what it finds. */
#ifndef CLIENT_STYLE_H
#define CLIENT_STYLE_H

#include "base/buf.h"

enum listing { LIST_MATCHES, LIST_LINES, LIST_FILES_WITH, LIST_FILES_WITHOUT, LIST_NOTHING };

struct style {
    enum listing listing;
    bool json, colored, has_context;
    unsigned shown;         /* SHOW_LABEL and SHOW_DATA */
    uint64_t before, after; /* lines of context */
};

/* As grep's. */
#define COLOR_FILE "\033[35m"
#define COLOR_NUMBER "\033[32m"
#define COLOR_MATCH "\033[1;31m"
#define COLOR_OFF "\033[m"

static inline void add_color(struct buf *out, const struct style *style, const char *color) {
    if (style->colored)
        buf_text(out, color);
}

static inline void add_file_name(struct buf *out, const struct style *style, struct slice name) {
    add_color(out, style, COLOR_FILE);
    buf_add(out, name.data, name.length);
    add_color(out, style, COLOR_OFF);
}

enum {
    LONG_STRETCH = 1000, /* bytes of a line without a match, beyond which they are cut */
    KEPT_BYTES = 200,    /* of those, beside a match */
};

#define ELLIPSIS "…"

#endif
