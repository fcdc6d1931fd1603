#include "daemon/sets/set_codec.h"

#include <assert.h>
#include <errno.h>
#include <openssl/evp.h>
#include <stdio.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/file.h"

#define MAGIC "MATCHDST"
#define NO_STRING UINT32_MAX /* as a length */
#define STORED_KEYS FIELDS_WITH(PATTERN_KEY)

enum { MAGIC_BYTES = sizeof MAGIC - 1, HEADER_BYTES = MAGIC_BYTES + 4, END_TAG = 0 };

_Static_assert(VERSION_DIGITS / 2 <= DIGEST_BYTES, "a version is the start of a digest");

/* What STORE_FIXED holds, in its order. */
static const enum field fixed_options[] = {FIELD_CASE, FIELD_MODE, FIELD_WORDS};
static const enum field fixed_keys[] = {FIELD_LABEL, FIELD_REPLACEMENT};
#define FIXED_FIELDS (HAS(CASE) | HAS(MODE) | HAS(WORDS) | HAS(LABEL) | HAS(REPLACEMENT))

enum store_format set_codec_format(const struct definition *definition) {
    return (definition->options.present | definition->keys) & ~FIXED_FIELDS ? STORE_TAGGED : STORE_FIXED;
}

/* ---- Writing ---- */

struct writer {
    struct buf pending;
    EVP_MD_CTX *hash;
    XXH3_state_t *fingerprint; /* or NULL */
    int fd, errnum;
};

static void write_out(struct writer *w, struct slice bytes) {
    if (!w->errnum && w->fd >= 0 && !file_write(w->fd, bytes))
        w->errnum = errno;
    if (w->fingerprint)
        XXH3_64bits_update(w->fingerprint, bytes.data, bytes.length);
}

static void add_to_digest(struct writer *w, struct slice bytes) {
    if (!w->errnum && EVP_DigestUpdate(w->hash, bytes.data, bytes.length) != 1)
        w->errnum = ENOMEM;
}

static void flush(struct writer *w) {
    if (!w->errnum && w->pending.failed)
        w->errnum = ENOMEM;
    add_to_digest(w, buf_slice(&w->pending));
    write_out(w, buf_slice(&w->pending));
    w->pending.length = 0;
}

/* From STORE_TAGGED on, the digest covers the header, so that sets in different formats cannot share a version. */
static void put_header(struct writer *w, enum store_format format) {
    char header[HEADER_BYTES] = MAGIC;
    store32(header + MAGIC_BYTES, format);
    if (format != STORE_FIXED)
        add_to_digest(w, (struct slice){header, sizeof header});
    write_out(w, (struct slice){header, sizeof header});
}

static void put_number(struct writer *w, size_t number) {
    char bytes[4];
    store32(bytes, (uint32_t)number);
    buf_add(&w->pending, bytes, sizeof bytes);
}

static void put_string(struct writer *w, struct slice string) {
    put_number(w, string.data ? string.length : NO_STRING);
    buf_add(&w->pending, string.data, string.length);
    if (w->pending.length >= 64 * KIB)
        flush(w);
}

static enum field lowest_tag(field_mask mask) {
    enum field lowest = take_field(&mask);
    while (mask) {
        enum field field = take_field(&mask);
        assert(field_specs[field].tag != field_specs[lowest].tag);
        lowest = field_specs[field].tag < field_specs[lowest].tag ? field : lowest;
    }
    return lowest;
}

/* In the order of their tags, so that moving a row in the table changes no version. */
static void put_tagged(struct writer *w, const struct fields *fields) {
    for (field_mask rest = fields->present; rest;) {
        enum field field = lowest_tag(rest);
        const struct value *value = &fields->values[field];
        char number[8];
        store64(number, value->number);
        assert(field_specs[field].tag != END_TAG);
        put_number(w, field_specs[field].tag);
        put_string(w, type_is_text(field_specs[field].type) ? value->text : (struct slice){number, sizeof number});
        rest &= ~FIELD_BIT(field);
    }
    put_number(w, END_TAG);
}

static void put_options(struct writer *w, enum store_format format, const struct fields *options) {
    if (format == STORE_TAGGED)
        put_tagged(w, options);
    for (size_t i = 0; format == STORE_FIXED && i < COUNT_OF(fixed_options); i++)
        put_number(w, fields_get(options, fixed_options[i]).number);
}

static void put_pattern(struct writer *w, enum store_format format, const acm_list *list, size_t index) {
    struct fields keys;
    put_string(w, list_pattern(list, index, &keys));
    if (format == STORE_TAGGED)
        put_tagged(w, &keys);
    for (size_t i = 0; format == STORE_FIXED && i < COUNT_OF(fixed_keys); i++)
        put_string(w, fields_get(&keys, fixed_keys[i]).text);
}

static void put_body(struct writer *w, enum store_format format, const struct definition *definition) {
    const acm_list *list = definition->list;
    put_options(w, format, &definition->options);
    put_number(w, acm_list_size(list));
    for (size_t i = 0; i < acm_list_size(list) && !w->errnum; i++)
        put_pattern(w, format, list, i);
    struct slice phrase;
    for (size_t i = 0; (phrase.data = acm_list_allowed(list, i, &phrase.length)); i++)
        put_string(w, phrase);
    flush(w);
}

static bool write_file(const struct definition *definition, enum store_format format, int fd, XXH3_state_t *fingerprint,
                       uint8_t digest[DIGEST_BYTES]) {
    assert(format == STORE_TAGGED || !(definition->options.present & ~FIXED_FIELDS));
    struct writer w = {.hash = EVP_MD_CTX_new(), .fingerprint = fingerprint, .fd = fd};
    w.errnum = w.hash && EVP_DigestInit_ex(w.hash, EVP_sha256(), NULL) == 1 ? 0 : ENOMEM;
    put_header(&w, format);
    put_body(&w, format, definition);
    if (!w.errnum && EVP_DigestFinal_ex(w.hash, digest, NULL) != 1)
        w.errnum = ENOMEM;
    write_out(&w, (struct slice){(const char *)digest, DIGEST_BYTES});
    EVP_MD_CTX_free(w.hash);
    buf_free(&w.pending);
    errno = w.errnum;
    return !w.errnum;
}

bool set_codec_write(const struct definition *definition, enum store_format format, int fd,
                     uint8_t digest[DIGEST_BYTES]) {
    return write_file(definition, format, fd, NULL, digest);
}

static struct version version_of(const uint8_t digest[DIGEST_BYTES]) {
    struct version version;
    for (size_t i = 0; i < VERSION_DIGITS / 2; i++)
        snprintf(version.text + 2 * i, 3, "%02x", digest[i]);
    return version;
}

static bool write_own_format(const struct definition *definition, int fd, XXH3_state_t *fingerprint,
                             struct version *version) {
    uint8_t digest[DIGEST_BYTES] = {0};
    if (!write_file(definition, set_codec_format(definition), fd, fingerprint, digest))
        return false;
    *version = version_of(digest);
    return true;
}

bool set_codec_save(const struct definition *definition, int fd, struct version *version, uint64_t *fingerprint) {
    XXH3_state_t state;
    XXH3_64bits_reset(&state);
    if (!write_own_format(definition, fd, &state, version))
        return false;
    *fingerprint = XXH3_64bits_digest(&state);
    return true;
}

bool set_codec_version(const struct definition *definition, struct version *version, struct error *error) {
    return write_own_format(definition, -1, NULL, version) || FAIL_NO_MEMORY(error);
}

/* ---- Reading ---- */

struct reader {
    struct slice rest; /* of the body */
    uint32_t format;
    struct error *error;
};

/* Checks the header and the checksum, and starts a reader on the body between them. */
static bool open_file(struct reader *r, struct slice file, struct error *error) {
    if (file.length < HEADER_BYTES + DIGEST_BYTES || !slice_starts(file, MAGIC))
        return FAIL(error, INVALID_SET, "it is not a whole set file");
    file.length -= DIGEST_BYTES;
    *r = (struct reader){slice_from(file, HEADER_BYTES), load32(file.data + MAGIC_BYTES), error};
    if (r->format < STORE_FIXED || r->format > STORE_TAGGED)
        return FAIL(error, r->format ? CONFLICT : INVALID_SET,
                    "it has format %u, and this matchd reads formats 1 to %d", r->format, STORE_TAGGED);
    uint8_t digest[DIGEST_BYTES];
    if (!sha256(r->format == STORE_FIXED ? r->rest : file, digest))
        return FAIL_NO_MEMORY(error);
    return memcmp(digest, file.data + file.length, DIGEST_BYTES) == 0 ||
           FAIL(error, INVALID_SET, "its checksum is wrong");
}

static bool malformed(struct reader *r) {
    return FAIL(r->error, INVALID_SET, "its contents do not follow the format");
}

static bool get_number(struct reader *r, uint32_t *number) {
    if (r->rest.length < 4)
        return malformed(r);
    *number = load32(r->rest.data);
    r->rest = slice_from(r->rest, 4);
    return true;
}

static bool get_string(struct reader *r, struct slice *string) {
    uint32_t length;
    *string = (struct slice){0};
    if (!get_number(r, &length))
        return false;
    if (length == NO_STRING)
        return true;
    if (length > r->rest.length)
        return malformed(r);
    *string = (struct slice){r->rest.data, length};
    r->rest = slice_from(r->rest, length);
    return true;
}

/* FIELDS if none in `mask` has the tag. */
static enum field field_tagged(field_mask mask, uint32_t tag) {
    while (mask) {
        enum field field = take_field(&mask);
        if (field_specs[field].tag == tag)
            return field;
    }
    return FIELDS;
}

static bool get_value(struct reader *r, enum field field, struct fields *fields) {
    struct value value = {0};
    if (!get_string(r, &value.text))
        return false;
    if (!type_is_text(field_specs[field].type)) {
        if (value.text.length != sizeof value.number)
            return malformed(r);
        value = (struct value){.number = load64(value.text.data)};
    }
    /* The checksum holds, so this was written on purpose: most likely it is a choice that was added later. */
    if (!value_is_valid(field, value))
        return FAIL(r->error, CONFLICT, "it has a value of \"%s\" that this matchd does not know",
                    field_specs[field].name);
    fields_set(fields, field, value);
    return true;
}

/* `kind` names the fields in `mask`, for a message. */
static bool get_tagged(struct reader *r, field_mask mask, const char *kind, struct fields *fields) {
    for (uint32_t tag, last = END_TAG; get_number(r, &tag); last = tag) {
        if (tag == END_TAG)
            return true;
        if (tag <= last)
            return malformed(r);
        enum field field = field_tagged(mask, tag);
        if (field == FIELDS)
            return FAIL(r->error, CONFLICT, "it has a %s with tag %u, which this matchd does not know", kind, tag);
        if (!get_value(r, field, fields))
            return false;
    }
    return false;
}

static bool get_options(struct reader *r, struct fields *options) {
    options->present = 0;
    if (r->format == STORE_TAGGED)
        return get_tagged(r, FIELDS_WITH(SET_OPTION), "set option", options);
    for (size_t i = 0; i < COUNT_OF(fixed_options); i++) {
        uint32_t number;
        if (!get_number(r, &number) || !value_is_valid(fixed_options[i], (struct value){.number = number}))
            return malformed(r);
        fields_set(options, fixed_options[i], (struct value){.number = number});
    }
    return true;
}

static bool get_keys(struct reader *r, struct fields *keys) {
    keys->present = 0;
    if (r->format == STORE_TAGGED)
        return get_tagged(r, STORED_KEYS, "pattern key", keys);
    for (size_t i = 0; i < COUNT_OF(fixed_keys); i++) {
        struct slice text;
        if (!get_string(r, &text))
            return false;
        fields_set_text(keys, fixed_keys[i], text);
    }
    return true;
}

/* Replies copy a pattern's data as it is, so it must be JSON on one line. */
static bool check_data(struct reader *r, struct slice data) {
    if (!data.data)
        return true;
    json_t *value = parse_json_data(data, r->error);
    if (!value)
        return r->error->code == BAD_JSON && malformed(r);
    json_decref(value);
    return (!memchr(data.data, '\n', data.length) && !memchr(data.data, 0, data.length)) || malformed(r);
}

/* With no `definition`, it only reads past them. */
static bool get_patterns(struct reader *r, struct definition *definition) {
    uint32_t count = 0;
    bool ok = get_number(r, &count);
    for (; ok && count; count--) {
        struct slice pattern;
        struct fields keys;
        ok = get_string(r, &pattern) && get_keys(r, &keys) && check_data(r, fields_get(&keys, FIELD_DATA).text) &&
             (!definition || definition_add(definition, pattern, &keys, r->error));
    }
    return ok;
}

struct version set_codec_file_version(struct slice file) {
    return file.length < DIGEST_BYTES ? (struct version){""}
                                      : version_of((const uint8_t *)file.data + file.length - DIGEST_BYTES);
}

bool set_codec_read(struct definition *definition, struct slice name, struct slice file, struct error *error) {
    struct reader r;
    struct fields options;
    *definition = (struct definition){0};
    /* A set that was accepted once still opens if max_set_bytes has since been lowered. */
    bool ok = open_file(&r, file, error) && get_options(&r, &options) &&
              definition_start(definition, name, &options, SIZE_MAX, error) && get_patterns(&r, definition);
    for (struct slice phrase; ok && r.rest.length;)
        ok = get_string(&r, &phrase) && definition_allow(definition, phrase, error);
    return ok;
}

bool set_codec_check(struct slice file, struct error *error) {
    struct reader r;
    struct fields options;
    return open_file(&r, file, error) &&
           (r.format == STORE_FIXED || (get_options(&r, &options) && get_patterns(&r, NULL)));
}
