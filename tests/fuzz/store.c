/* The store: a file that opens is the same set when written back in each format that can hold it, and no longer opens
 * with any byte changed. */
#include <sys/mman.h>
#include <unistd.h>

#include "daemon/sets/set_codec.h"
#include "tests/fuzz/fuzz.h"

/* Gives the body a header and a true checksum. */
static struct buf frame(struct slice body, enum store_format format) {
    struct buf file = {0};
    uint8_t digest[DIGEST_BYTES];
    buf_text(&file, "MATCHDST");
    buf_add(&file, (uint8_t[]){format, 0, 0, 0}, 4);
    buf_add(&file, body.data, body.length);
    sha256(format == STORE_FIXED ? body : buf_slice(&file), digest);
    buf_add(&file, digest, sizeof digest);
    return file;
}

static bool same_fields(const struct fields *a, const struct fields *b) {
    bool same = a->present == b->present;
    for (field_mask rest = a->present; same && rest;) {
        enum field field = take_field(&rest);
        same = value_equal(field, a->values[field], b->values[field]);
    }
    return same;
}

static bool same_set(const struct definition *a, const struct definition *b) {
    struct version first, second;
    struct error error;
    bool same = same_fields(&a->options, &b->options) && acm_list_size(a->list) == acm_list_size(b->list);
    for (size_t i = 0; same && i < acm_list_size(a->list); i++) {
        struct fields a_keys, b_keys;
        same = slice_equal(list_pattern(a->list, i, &a_keys), list_pattern(b->list, i, &b_keys)) &&
               same_fields(&a_keys, &b_keys);
    }
    return same && a->bytes == b->bytes && set_codec_version(a, &first, &error) &&
           set_codec_version(b, &second, &error) && strcmp(first.text, second.text) == 0;
}

static bool survives_rewriting(const struct definition *definition, enum store_format format) {
    uint8_t digest[DIGEST_BYTES];
    struct definition again = {0};
    struct error error;
    int fd = memfd_create("set", 0);
    bool ok = set_codec_write(definition, format, fd, digest);
    size_t size = lseek(fd, 0, SEEK_CUR);
    char *bytes = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
    struct slice file = {bytes, size};
    ok = ok && set_codec_check(file, &error) && set_codec_read(&again, slice_of("s"), file, &error) &&
         same_set(definition, &again);
    definition_free(&again);
    munmap(bytes, size);
    close(fd);
    return ok;
}

static const char *try_file(struct slice file) {
    struct definition definition;
    struct error error;
    const char *fault = NULL;
    if (set_codec_read(&definition, slice_of("s"), file, &error)) {
        for (enum store_format format = set_codec_format(&definition); format <= STORE_TAGGED; format++)
            if (!survives_rewriting(&definition, format))
                fault = "a set changed when it was written back";
    } else if (!is_well_formed(&error)) {
        fault = "a malformed error";
    } else if (error.code == CONFLICT && set_codec_check(file, &error)) {
        fault = "a file from a newer release could be overwritten";
    }
    definition_free(&definition);
    return fault;
}

const char *fuzz(uint8_t knob, struct slice input) {
    const char *fault = try_file(input);
    for (enum store_format format = STORE_FIXED; !fault && format <= STORE_TAGGED; format++) {
        struct buf file = frame(input, format);
        struct error error;
        fault = try_file(buf_slice(&file));
        file.data[knob % file.length] ^= 3; /* which also turns one format's number into the other's */
        if (set_codec_check(buf_slice(&file), &error))
            fault = "a damaged file passed the check";
        buf_free(&file);
    }
    return fault;
}
