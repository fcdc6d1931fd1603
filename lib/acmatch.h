/* libacmatch: find many literal patterns in a text, whole or in chunks.
 *
 * Fill an acm_list, compile it into an acm_set, and run an acm_scan over the text. A set never changes, so any number
 * of threads may scan with it at once. A list or a scan belongs to one thread at a time. The library does no I/O and
 * starts no threads. Every destructor accepts NULL. */
#ifndef ACMATCH_H
#define ACMATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ACM_API __attribute__((visibility("default")))

typedef struct acm_list acm_list;
typedef struct acm_set acm_set;
typedef struct acm_scan acm_scan;

/* Failures are negative. */
typedef enum {
    ACM_OK = 0,
    ACM_MORE = 1,   /* the chunk is not finished: call again */
    ACM_REPEAT = 2, /* the list already has these bytes under this label, and is unchanged */
    ACM_NO_MEMORY = -1,
    ACM_EMPTY = -2,     /* a pattern needs at least one byte */
    ACM_NOT_UTF8 = -3,  /* a list with ACM_CASE_UNICODE, steps or a map takes only UTF-8 */
    ACM_TOO_LARGE = -4, /* a pattern of over 4 MiB, or a list of over 1 GiB */
    ACM_UNKNOWN_LABEL = -5,
    ACM_MISUSE = -6 /* a value out of range, or a call out of order */
} acm_status;

/* A static description in English. */
ACM_API const char *acm_status_text(acm_status status);

/* ---- Lists of patterns ---- */

typedef enum { ACM_CASE_SENSITIVE, ACM_CASE_ASCII, ACM_CASE_UNICODE } acm_case;

/* NULL if memory runs out or `casing` is unknown. */
ACM_API acm_list *acm_list_new(acm_case casing);
/* A list with the same contents, which can be added to even if `from` is a set's. NULL if memory runs out. */
ACM_API acm_list *acm_list_copy(const acm_list *from);
ACM_API void acm_list_free(acm_list *list);

/* Ways in which texts that differ count as equal. Each implies ACM_STEP_CANONICAL. */
typedef enum {
    ACM_STEP_CANONICAL = 1 << 0,     /* a letter with an accent, however it is spelt */
    ACM_STEP_COMPATIBILITY = 1 << 1, /* wide and styled letters, ligatures: NFKC */
    ACM_STEP_INVISIBLE = 1 << 2,     /* joiners, soft hyphens and variation selectors are dropped */
    ACM_STEP_TYPOGRAPHY = 1 << 3,    /* curly quotes and dashes are plain */
    ACM_STEP_SPACES = 1 << 4,        /* a run of white space is one space */
    ACM_STEP_ACCENTS = 1 << 5,       /* accents are dropped */
    ACM_STEP_LOOKALIKES = 1 << 6,    /* a letter that passes for an ASCII one is that one */
    ACM_STEP_SEPARATORS = 1 << 7     /* white space, punctuation and symbols are dropped */
} acm_step;

/* These three come before the first pattern or allow phrase. `steps` is a sum of acm_step values. */
ACM_API acm_status acm_list_normalize(acm_list *list, unsigned steps);
/* Reads one character as a string of up to 64 bytes, which may be empty, before case and the steps. Both are UTF-8.
 * ACM_MISUSE if `character` is not one in NFC, or is NUL; ACM_REPEAT if it is mapped already. */
ACM_API acm_status acm_list_map(acm_list *list, const char *character, size_t character_length, const char *to,
                                size_t to_length);
/* The characters besides letters, marks and numbers that belong to words, in UTF-8. The default is "_". */
ACM_API acm_status acm_list_word_chars(acm_list *list, const char *characters, size_t length);

/* Ways in which a log may have encoded a pattern. */
typedef enum {
    ACM_FORM_PLAIN,
    ACM_FORM_URL,
    ACM_FORM_JSON,
    ACM_FORM_HTML,
    ACM_FORM_SHELL,
    ACM_FORM_BASE64,
    ACM_FORM_HEX,
    ACM_FORM_UTF16,
    ACM_FORM_LINES /* with CRLF, and a line at a time */
} acm_form;

/* Each pattern is also found in these forms: a sum of `1 << form`, without ACM_FORM_PLAIN. Before the first pattern. */
ACM_API acm_status acm_list_forms(acm_list *list, unsigned forms);
/* Sets `*total` to the bytes that a pattern would take in the list's forms, beyond its own. */
ACM_API acm_status acm_list_form_bytes(const acm_list *list, const void *bytes, size_t length, size_t *total);

/* Each of these copies its arguments and, on failure, leaves the patterns as they were. A pattern's index is the
 * number of patterns before it. `label` and `replacement` may be NULL. */
ACM_API acm_status acm_list_add(acm_list *list, const void *bytes, size_t length);
ACM_API acm_status acm_list_add_tagged(acm_list *list, const void *bytes, size_t length, const char *label,
                                       const void *replacement, size_t replacement_length);
/* A match that lies wholly inside an occurrence of an allow phrase is dropped. */
ACM_API acm_status acm_list_allow(acm_list *list, const void *bytes, size_t length);

/* Where a match may start, or end. */
typedef enum { ACM_EDGE_ANY, ACM_EDGE_WORD, ACM_EDGE_LINE, ACM_EDGE_TEXT, ACM_EDGE_INDICATOR } acm_edge;

typedef enum {
    ACM_TRAIT_START_EDGE, /* an acm_edge, in place of the scan's */
    ACM_TRAIT_END_EDGE,
    ACM_TRAIT_EXACT /* 1: only the pattern's own bytes match, whatever the list's case, steps and map */
} acm_trait;

ACM_API acm_status acm_list_set_trait(acm_list *list, size_t index, acm_trait trait, unsigned value);
/* The value; or -1 for an edge that is not set, or if there is no such pattern or trait. */
ACM_API int acm_list_trait(const acm_list *list, size_t index, acm_trait trait);

/* Gives a pattern a copy of any bytes, which play no part in matching; NULL takes them away. */
ACM_API acm_status acm_list_set_data(acm_list *list, size_t index, const void *data, size_t length);
/* The index of the pattern with these bytes and this label, or NULL for no label; SIZE_MAX if there is none. A set's
 * own list cannot be searched, and always gives SIZE_MAX: search an acm_list_copy of it. */
ACM_API size_t acm_list_find(const acm_list *list, const void *bytes, size_t length, const char *label);

/* Why a pattern or an allow phrase may not match as its author meant. */
typedef enum {
    ACM_DOUBT_EMPTY = 1 << 0,     /* the steps or the map leave nothing of it, so it matches nothing */
    ACM_DOUBT_SHRUNK = 1 << 1,    /* they drop over half of its characters */
    ACM_DOUBT_DECOMPOSED = 1 << 2 /* it has a separate accent, and the list does not normalise */
} acm_doubt;

/* Sets `*doubts` to a sum of acm_doubt values. The bytes need not be in the list. */
ACM_API acm_status acm_list_check(acm_list *list, const void *bytes, size_t length, unsigned *doubts);

/* Results point into the list and last until it is changed or freed. An index out of range, or a pattern without
 * that part, gives NULL. Only labels end in NUL. */
ACM_API acm_case acm_list_case(const acm_list *list);
ACM_API size_t acm_list_size(const acm_list *list);
ACM_API const char *acm_list_pattern(const acm_list *list, size_t index, size_t *length);
ACM_API const char *acm_list_label(const acm_list *list, size_t index);
ACM_API const char *acm_list_replacement(const acm_list *list, size_t index, size_t *length);
ACM_API const char *acm_list_data(const acm_list *list, size_t index, size_t *length);
/* The nth allow phrase, and the nth distinct label, in the order added. */
ACM_API const char *acm_list_allowed(const acm_list *list, size_t nth, size_t *length);
ACM_API const char *acm_list_nth_label(const acm_list *list, size_t nth);
ACM_API bool acm_list_has_label(const acm_list *list, const char *label);

/* ---- Sets ---- */

/* For patterns that a stranger gives: compiling fails with ACM_TOO_LARGE as soon as forms, case, the steps and the map
 * have made more than this many bytes of them. The default is 0, for no limit. */
ACM_API void acm_list_limit(acm_list *list, size_t expanded_bytes);
/* Takes over `list`, whether it succeeds or not. `*set` is NULL after a failure. */
ACM_API acm_status acm_compile(acm_list *list, acm_set **set);
/* The same for a set that will serve one text, of about this length; UINT64_MAX if that is unknown. It is smaller and
 * sooner built, and gives the same results on any text. */
ACM_API acm_status acm_compile_for(acm_list *list, uint64_t text_length, acm_set **set);
/* No scan may still be using the set. */
ACM_API void acm_set_free(acm_set *set);
ACM_API const acm_list *acm_set_list(const acm_set *set);
/* Bytes in use, the list included. */
ACM_API size_t acm_set_memory(const acm_set *set);
/* How the set is searched, for people to read. The names may change between releases. */
ACM_API const char *acm_set_engine(const acm_set *set);

/* ---- Scans ---- */

typedef enum { ACM_MODE_ALL, ACM_MODE_LONGEST, ACM_MODE_FIRST, ACM_MODE_EARLIEST } acm_mode;
typedef enum { ACM_UNITS_BYTES, ACM_UNITS_CHARS, ACM_UNITS_UTF16 } acm_units;

typedef enum {
    ACM_OPTION_MODE,         /* an acm_mode; the default is ACM_MODE_ALL */
    ACM_OPTION_WORDS,        /* 1 sets both edges to ACM_EDGE_WORD, and 0 to ACM_EDGE_ANY */
    ACM_OPTION_UNITS,        /* an acm_units; the default is ACM_UNITS_BYTES */
    ACM_OPTION_LIMIT,        /* stop after this many matches; 0, the default, for no limit; not for acm_scan_replace */
    ACM_OPTION_COUNT_AT_END, /* 1 makes acm_scan_counts give nothing until the last chunk, and then the totals */
    ACM_OPTION_START_EDGE,   /* an acm_edge; the default is ACM_EDGE_ANY */
    ACM_OPTION_END_EDGE
} acm_option;

/* The span [start, end), counted from the start of the text in the scan's units. */
typedef struct {
    uint64_t start, end;
    uint32_t index;
} acm_match;

typedef struct {
    uint64_t count;
    uint32_t index;
} acm_count;

/* A scan at the start of a text, with default options; NULL if memory runs out. */
ACM_API acm_scan *acm_scan_new(const acm_set *set);
/* The same for a scan in any state, keeping its working memory. */
ACM_API void acm_scan_reset(acm_scan *scan, const acm_set *set);
/* Goes back to the start for another text, keeping the set and the options. */
ACM_API void acm_scan_rewind(acm_scan *scan);
ACM_API void acm_scan_free(acm_scan *scan);

/* Options are set before the first chunk. */
ACM_API acm_status acm_scan_option(acm_scan *scan, acm_option option, uint64_t value);
/* Keeps only patterns with one of these labels; with none, nothing matches. */
ACM_API acm_status acm_scan_labels(acm_scan *scan, const char *const *labels, size_t count);
/* What acm_scan_replace puts for a span: these bytes once, or once for each character if `per_character`. The default
 * is the pattern's replacement, else a `*` for each character. */
ACM_API acm_status acm_scan_with(acm_scan *scan, const void *bytes, size_t length, bool per_character);

/* Gives the scan its next chunk; `final` marks the last. Then call one of the three functions below, the same one for
 * the whole text, until it stops returning ACM_MORE. The chunk must stay in place until then. */
ACM_API acm_status acm_scan_feed(acm_scan *scan, const void *text, size_t length, bool final);

/* Each call does a bounded amount of work, writes up to `capacity` (1 or more) items and sets `*written`, which may
 * be 0 even with ACM_MORE. After ACM_NO_MEMORY the scan can only be reset, rewound or freed. */
ACM_API acm_status acm_scan_matches(acm_scan *scan, acm_match *matches, size_t capacity, size_t *written);
/* The same, and the acm_form of each match in `forms`, which has the same capacity. */
ACM_API acm_status acm_scan_matches_with_forms(acm_scan *scan, acm_match *matches, uint8_t *forms, size_t capacity,
                                               size_t *written);
/* How often each pattern was found in this chunk, by index. */
ACM_API acm_status acm_scan_counts(acm_scan *scan, acm_count *counts, size_t capacity, size_t *written);
/* The text with its matches replaced. A match in ACM_FORM_UTF16 is replaced in UTF-16LE. */
ACM_API acm_status acm_scan_replace(acm_scan *scan, char *text, size_t capacity, size_t *written);

/* Between chunks: how much text was taken, and the offset before which every match has been reported. */
ACM_API uint64_t acm_scan_offset(const acm_scan *scan);
ACM_API uint64_t acm_scan_settled(const acm_scan *scan);
/* Matches reported or counted, or spans replaced, since the start of the text. */
ACM_API uint64_t acm_scan_total(const acm_scan *scan);
/* Between chunks: frees the working memory, so that a waiting stream is small. */
ACM_API void acm_scan_trim(acm_scan *scan);
ACM_API size_t acm_scan_memory(const acm_scan *scan);

#ifdef __cplusplus
}
#endif

#endif
