/* Fields, as options/table.h lists them, and their values. */
#ifndef OPTIONS_FIELD_H
#define OPTIONS_FIELD_H

#include "base/error.h"
#include "options/table.h"

/* A value of any type is a number, or else bytes. So copying, comparing and storing one needs no code for its type.
 *
 * A new type is read in value_from_text, in key_field (config/keys.c) and in read_value (proto/request_json.c). It is
 * checked in value_is_valid, written by member_value (proto/reply.c), and described in options/option_table.py. Equal
 * values must get the same number or bytes, since a set's version is a digest of them. */
struct value {
    struct slice text;
    uint64_t number;
};

enum field_type {
    /* The value is `number`. */
    TYPE_FLAG,
    TYPE_NUMBER,
    TYPE_CHOICE, /* an index into the row's choices */
    TYPE_NAMES,  /* any of the choices, with a bit for each; given as a list, or as true or false */
    TYPE_PAIR,   /* two choices, as pair_of packs them; given as a list, or as one choice for both */
    /* The value is `text`. */
    TYPE_STRING,
    TYPE_OBJECT, /* a JSON object; in a definition, as value_write_object spells it */
    TYPE_JSON,   /* any JSON value; in a definition, as write_canonical_json spells it */
    /* The value is `text`, and only a request can hold one. */
    TYPE_BYTES,   /* given as base64 */
    TYPE_ID,      /* a string; or an integer, with its digits in `text` and 1 in `number` */
    TYPE_STRINGS, /* each followed by LIST_END; how many is in `number` */
    TYPE_LIST,    /* JSON that is yet to be parsed, with 0 in `number`; from a query, as TYPE_STRINGS */
};

#define LIST_END '\xFF' /* never occurs in UTF-8 */

static inline bool type_is_text(enum field_type type) {
    return type >= TYPE_STRING;
}

static inline uint64_t pair_of(unsigned first, unsigned second) {
    return first | (uint64_t)second << 32;
}

static inline unsigned pair_first(uint64_t pair) {
    return (uint32_t)pair;
}

static inline unsigned pair_second(uint64_t pair) {
    return (unsigned)(pair >> 32);
}

enum field_use {
    SET_OPTION = 1 << 0,     /* a key of a set in the config, and a field of `put` and of a scan with `patterns` */
    REQUEST_OPTION = 1 << 1, /* an option of the scans that the row names */
    PATTERN_KEY = 1 << 2,
    FILE_OPTION = 1 << 3, /* a key of a file in the config, and a parameter of PUT /v1/sets/NAME */
    NO_FLAG = 1 << 4,     /* matchctl has no flag for it */

    /* The operations that take it. */
    FOR_EVERY_OP = 1 << 5,
    FOR_MATCH = 1 << 6,
    FOR_COUNT = 1 << 7,
    FOR_REPLACE = 1 << 8,
    FOR_AUTH = 1 << 9,
    FOR_PATTERNS = 1 << 10,
    FOR_PUT = 1 << 11,
    FOR_ADD = 1 << 12,
    FOR_REMOVE = 1 << 13,
    FOR_DELETE = 1 << 14,
    FOR_SCANS = FOR_MATCH | FOR_COUNT | FOR_REPLACE,
    FOR_EDITS = FOR_PUT | FOR_ADD | FOR_REMOVE | FOR_DELETE,
};

struct field_spec {
    const char *name;
    enum field_type type;
    unsigned uses;
    const char *const *choices; /* ended by NULL. The store keeps an index, so new ones go last */
    struct value initial;       /* the default */
    unsigned least;             /* for a number */
    unsigned tag;               /* of a set option or a pattern key in the store; never changed or used again */
    const char *help;           /* for --help, OpenAPI and the schema; for a flag, what true does */
    const char *schema;         /* JSON Schema keywords for limits that the field's own code checks */
    const char *placeholder;    /* for the value in --help */
    const char *item_flag;      /* for a list: the matchctl flag that adds one whole item */
    unsigned true_count;        /* for names: true means this many of the first choices, or all if it is 0 */
    char letter;                /* matchctl's short flag */
    bool always_shown;          /* `sets` and matchctl's table have it even if it has its default */
    bool keeps_spaces;          /* its cell in a CSV file is trimmed only if the pattern's is */
};

#define FIELD_ENUMERATOR(_, id, ...) FIELD_##id,
enum field { ALL_FIELDS(FIELD_ENUMERATOR, ) FIELDS };

extern const struct field_spec field_specs[FIELDS];

/* ---- Masks: a bit for each field ---- */

typedef uint64_t field_mask;
_Static_assert(FIELDS <= 8 * sizeof(field_mask), "each field needs a bit");

#define FIELD_BIT(field) ((field_mask)1 << (field))
#define HAS(id) FIELD_BIT(FIELD_##id)

/* The fields with any of these uses, as a constant. */
#define FIELD_BIT_IF(wanted, id, name, type, uses, ...) | (field_mask)(((uses) & (wanted)) != 0) << FIELD_##id
#define FIELDS_WITH(wanted) (0 ALL_FIELDS(FIELD_BIT_IF, wanted))

/* What a scan takes in place of `set`: patterns, and the options that are not also its own. */
#define REQUEST_SET_FIELDS (HAS(PATTERNS) | HAS(ALLOW) | (FIELDS_WITH(SET_OPTION) & ~FIELDS_WITH(REQUEST_OPTION)))

/* Removes the first field from a mask that is not empty, and returns it. */
static inline enum field take_field(field_mask *mask) {
    enum field field = (enum field)__builtin_ctzll(*mask);
    *mask &= *mask - 1;
    return field;
}

/* ---- Values ---- */

/* Absent text differs from empty text. */
bool value_equal(enum field field, struct value a, struct value b);
/* Reads a value as a query, a CSV cell or a command line spells it. A string points into `text`; so does an
 * object, which is checked only when it is parsed. */
bool value_from_text(enum field field, struct slice text, struct value *value, struct error *error);
/* The last step in reading one: looks a choice up by its text, and checks a number's range. */
bool value_resolve(enum field field, struct value *value, struct error *error);
/* Looks up one item of a TYPE_NAMES or a TYPE_PAIR. */
bool value_find_choice(enum field field, struct slice name, unsigned *choice, struct error *error);
uint64_t names_when_true(enum field field);
/* Whether a value from the store is one that could have been read. */
bool value_is_valid(enum field field, struct value value);
/* Says what the field takes, and that it was given `found`. Always false. */
bool value_wrong_type(enum field field, const char *found, struct error *error);

/* ---- Some fields with their values ---- */

/* Clearing `present` is enough to start one; the value of an absent field is undefined. It does not own the texts. */
struct fields {
    field_mask present;
    struct value values[FIELDS];
};

extern const struct fields no_fields;

static inline bool fields_have(const struct fields *fields, enum field field) {
    return fields->present >> field & 1;
}

/* The field's default if it is absent. */
static inline struct value fields_get(const struct fields *fields, enum field field) {
    return fields_have(fields, field) ? fields->values[field] : field_specs[field].initial;
}

static inline void fields_set(struct fields *fields, enum field field, struct value value) {
    fields->values[field] = value;
    fields->present |= FIELD_BIT(field);
}

/* Does nothing if `text` has no data. */
static inline void fields_set_text(struct fields *fields, enum field field, struct slice text) {
    if (text.data)
        fields_set(fields, field, (struct value){text, 0});
}

/* `words` is short for two values of `edges`, so one place may give either but not both. */
#define EDGE_FIELDS (HAS(WORDS) | HAS(EDGES))

static inline bool fields_check_edges(const struct fields *fields, struct error *error) {
    return (fields->present & EDGE_FIELDS) != EDGE_FIELDS ||
           FAIL(error, BAD_REQUEST, "give \"words\" or \"edges\", not both; \"words\": true is \"edges\": \"word\"");
}

/* The value of `edges`, from whichever of the two is there. The choices `any` and `word` are 0 and 1, as a flag is. */
static inline uint64_t fields_edges(const struct fields *fields) {
    unsigned words = (unsigned)fields_get(fields, FIELD_WORDS).number;
    return fields_have(fields, FIELD_EDGES) ? fields->values[FIELD_EDGES].number : pair_of(words, words);
}

/* Starts `to` with those fields of `from` that are in `mask`. */
void fields_select(struct fields *to, const struct fields *from, field_mask mask);
/* Copies the texts into `storage`, an empty buffer, with a NUL after each, and points the values there. False if
 * memory runs out. */
bool fields_own(struct fields *fields, struct buf *storage);

#endif
