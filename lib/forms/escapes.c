#include "lib/forms/escapes.h"

#include "base/ascii.h"
#include "base/utf8.h"

/* ---- URLs ---- */

static const struct {
    const char *kept; /* besides letters, digits and "-_." */
    bool plus;        /* stands for a space */
} url_styles[] = {
    {"~", false},                 /* Python's quote with nothing safe; PHP's rawurlencode */
    {"~/", false},                /* Python's quote */
    {"~", true},                  /* Python's quote_plus and urlencode; Go's QueryEscape */
    {"", true},                   /* PHP's urlencode */
    {"*", true},                  /* Java's URLEncoder; JavaScript's URLSearchParams */
    {"~!*'()", false},            /* JavaScript's encodeURIComponent */
    {"~!*'();,/?:@&=+$#", false}, /* JavaScript's encodeURI */
    {"~!*'()$&+,%", false},       /* a password in JavaScript's URL */
    {"~$&+=:@", false},           /* Go's PathEscape */
    {"~$&+=:@,/;", false},        /* a path in Go's URL */
    {"~$&+=,;", false},           /* a password in Go's URL */
};

/* Each row gives two styles: with upper-case hex, and with lower-case. */
bool escape_url(struct buf *out, struct slice text, size_t style) {
    if (style / 2 >= COUNT_OF(url_styles))
        return false;
    for (size_t i = 0; i < text.length; i++) {
        uint8_t c = (uint8_t)text.data[i];
        if (is_name_character(c) || is_one_of(c, url_styles[style / 2].kept)) {
            buf_char(out, (char)c);
        } else if (c == ' ' && url_styles[style / 2].plus) {
            buf_char(out, '+');
        } else {
            buf_char(out, '%');
            add_hex(out, c, 2, style % 2 == 0);
        }
    }
    return true;
}

/* ---- JSON ---- */

enum {
    JSON_ASCII = 1,      /* everything beyond ASCII is \uXXXX */
    JSON_SEPARATORS = 2, /* U+2028 and U+2029 are */
    JSON_SLASH = 4,      /* a slash is \/ */
    JSON_UPPER = 8,      /* hex digits are upper case */
};

static const struct {
    unsigned flags;
    const char *numeric; /* ASCII characters that are \uXXXX, besides the controls that have no letter */
} json_styles[] = {
    {0, ""},                            /* JavaScript; Python without ensure_ascii */
    {JSON_ASCII, "\x7F"},               /* Python */
    {JSON_ASCII | JSON_SLASH, ""},      /* PHP */
    {JSON_SEPARATORS | JSON_SLASH, ""}, /* PHP with JSON_UNESCAPED_UNICODE */
    {JSON_ASCII, ""},                   /* PHP with JSON_UNESCAPED_SLASHES */
    {JSON_SEPARATORS, ""},              /* PHP with both; Go without SetEscapeHTML */
    {JSON_SEPARATORS, "<>&"},           /* Go */
    {JSON_SEPARATORS, "<>&\b\f"},       /* Go before 1.22 */
    {JSON_SEPARATORS, "<>&='"},         /* Java's Gson */
    {JSON_UPPER, ""},                   /* Java's Jackson */
    {JSON_UPPER | JSON_ASCII, ""},      /* Jackson with ESCAPE_NON_ASCII */
    {JSON_SLASH, ""},                   /* and the remaining mixtures */
    {JSON_SLASH, "<>&"},
    {JSON_ASCII, "<>&"},
    {JSON_ASCII | JSON_SLASH, "<>&"},
};

static void add_code_units(struct buf *out, uint32_t c, bool upper) {
    uint8_t bytes[4];
    for (size_t i = 0, size = utf16le_encode(c, bytes); i < size; i += 2) {
        buf_text(out, "\\u");
        add_hex(out, (uint32_t)bytes[i + 1] << 8 | bytes[i], 4, upper);
    }
}

static bool is_numeric_in_json(uint32_t c, size_t style) {
    unsigned flags = json_styles[style].flags;
    if (c >= 0x80)
        return (flags & JSON_ASCII) || ((flags & JSON_SEPARATORS) && (c == 0x2028 || c == 0x2029));
    return is_one_of(c, json_styles[style].numeric) || (c < ' ' && !is_one_of(c, "\b\f\n\r\t"));
}

bool escape_json(struct buf *out, struct slice text, size_t style) {
    static const char escaped[] = "\b\f\n\r\t\"\\/", letters[] = "bfnrt\"\\/";
    if (style >= COUNT_OF(json_styles))
        return false;
    for (size_t at = 0; at < text.length;) {
        uint32_t c = 0;
        int size = utf8_decode((const uint8_t *)text.data + at, text.length - at, &c);
        if (size > 0 && is_numeric_in_json(c, style)) {
            add_code_units(out, c, json_styles[style].flags & JSON_UPPER);
        } else if (is_one_of(c, escaped) && (c != '/' || (json_styles[style].flags & JSON_SLASH))) {
            buf_char(out, '\\');
            buf_char(out, letters[strchr(escaped, (int)c) - escaped]);
        } else {
            buf_add(out, text.data + at, (size_t)MAX(size, 1));
        }
        at += (size_t)MAX(size, 1);
    }
    return true;
}

/* ---- HTML and XML ---- */

static const char html_specials[] = "\"'+\t\n\r";

/* What each of html_specials becomes, if anything. Every style also escapes &, < and >. */
static const char *const html_styles[][sizeof html_specials - 1] = {
    {"&quot;", "&#x27;"},                                /* Python's html.escape */
    {NULL},                                              /* the text of an element, in most libraries */
    {"&quot;"},                                          /* an attribute; PHP before 8.1 */
    {"&quot;", "&#039;"},                                /* PHP's htmlspecialchars */
    {"&quot;", "&#39;"},                                 /* JavaScript's and Java's usual libraries */
    {"&quot;", "&apos;"},                                /* XML; PHP with ENT_HTML5 */
    {"&#34;", "&#39;"},                                  /* Go's html.EscapeString */
    {"&#34;", "&#39;", "&#43;"},                         /* Go's html/template */
    {"&#34;", "&#39;", NULL, "&#x9;", "&#xA;", "&#xD;"}, /* Go's encoding/xml */
    {"&quot;", NULL, NULL, "&#09;", "&#10;", "&#13;"},   /* an attribute in Python's ElementTree */
    {"&quot;", NULL, NULL, "&#9;", "&#10;", "&#13;"},    /* Python's quoteattr; Java's Transformer */
};

bool escape_html(struct buf *out, struct slice text, size_t style) {
    if (style >= COUNT_OF(html_styles))
        return false;
    for (size_t i = 0; i < text.length; i++) {
        uint8_t c = (uint8_t)text.data[i];
        const char *entity = c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : NULL;
        if (is_one_of(c, html_specials))
            entity = html_styles[style][strchr(html_specials, c) - html_specials];
        if (entity)
            buf_text(out, entity);
        else
            buf_char(out, (char)c);
    }
    return true;
}

/* ---- Shells ---- */

static void in_single_quotes(struct buf *out, struct slice text, const char *quote) {
    for (size_t i = 0; i < text.length; i++)
        if (text.data[i] == '\'')
            buf_text(out, quote);
        else
            buf_char(out, text.data[i]);
}

/* Bash escapes # and ~ only where they would mean something. */
static void with_backslashes(struct buf *out, struct slice text, bool starts_word) {
    for (size_t i = 0; i < text.length; i++) {
        uint8_t c = (uint8_t)text.data[i];
        if (is_one_of(c, " \t\n!\"$&'()*,;<>?[\\]^`{|}") || (!i && starts_word && is_one_of(c, "#~")) ||
            (i && c == '~' && is_one_of((uint8_t)text.data[i - 1], ":=")))
            buf_char(out, '\\');
        buf_char(out, (char)c);
    }
}

/* What bash puts within $'...', as it does for a word with a character that its locale cannot print. */
static void in_ansi_c_quotes(struct buf *out, struct slice text, bool utf8_locale) {
    static const char escaped[] = "\a\b\t\n\v\f\r\033\\'", letters[] = "abtnvfrE\\'";
    for (size_t at = 0; at < text.length;) {
        uint32_t c = 0;
        int size = utf8_decode((const uint8_t *)text.data + at, text.length - at, &c);
        bool printable = c >= ' ' && (c < 0x7F || (utf8_locale && c >= 0xA0 && c != 0x2028 && c != 0x2029));
        if (is_one_of(c, escaped))
            buf_printf(out, "\\%c", letters[strchr(escaped, (int)c) - escaped]);
        else if (printable)
            buf_add(out, text.data + at, (size_t)size);
        else
            buf_printf(out, "\\%03o", (uint8_t)text.data[at]);
        at += printable ? (size_t)size : 1;
    }
}

bool escape_shell(struct buf *out, struct slice text, size_t style) {
    bool first = style % 2 == 0;
    if (style < 2)
        in_single_quotes(out, text, first ? "'\\''" : "'\"'\"'"); /* set -x; Python's shlex.quote */
    else if (style < 4)
        with_backslashes(out, text, first); /* printf %q */
    else if (style < 6)
        in_ansi_c_quotes(out, text, first);
    return style < 6;
}
