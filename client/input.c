#include "client/input.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "client/unpack.h"

/* ---- The file ---- */

static size_t read_file(void *input, char *to, size_t size) {
    struct input *in = input;
    if (in->file_ended || (in->file_ended = !in->size && in->await && !in->await(in->context, in->fd)))
        return 0;
    ssize_t got = read(in->fd, to, size);
    if (got < 0)
        error_set(&in->error, INTERNAL, "%s", strerror(errno));
    in->taken += (uint64_t)MAX(got, 0);
    in->file_ended = got <= 0 || (in->taken == in->size && (size_t)got < size);
    return (size_t)MAX(got, 0);
}

/* ---- Unpacking ---- */

static size_t read_unpacked(struct input *in, char *to, size_t size) {
    size_t length = in->unpacked_ended ? 0
                    : in->unpacker     ? unpacker_read(in->unpacker, to, size)
                                       : read_file(in, to, size);
    in->unpacked_ended |= in->unpacker ? !length : in->file_ended;
    return length;
}

/* The first read. A pipe is read again only if what it gave could be the start of a magic number. */
static size_t read_start(struct input *in, char *to, size_t size) {
    enum packing packing = PACKING_UNDECIDED;
    size_t length = 0;
    while (packing == PACKING_UNDECIDED && !in->unpacked_ended) {
        length += read_unpacked(in, to + length, size - length);
        packing = packing_of((struct slice){to, length});
    }
    if (packing == NOT_PACKED || packing == PACKING_UNDECIDED || in->error.code)
        return length;
    in->unpacker = unpacker_new(packing, (struct slice){to, length}, read_file, in, &in->error);
    in->unpacked_ended = !in->unpacker && !FAIL_NO_MEMORY(&in->error);
    return read_unpacked(in, to, size);
}

/* ---- Doubts ---- */

/* POSIX and GNU tar each end their magic with a NUL, which tells it from a word such as "mustard". */
static bool is_tar(struct slice start) {
    enum { MAGIC_AT = 257 };
    static const char posix[] = "ustar", gnu[] = "ustar  ";
    return start.length >= MAGIC_AT + sizeof gnu && (memcmp(start.data + MAGIC_AT, posix, sizeof posix) == 0 ||
                                                     memcmp(start.data + MAGIC_AT, gnu, sizeof gnu) == 0);
}

static void look_for_archive(struct input *in, struct slice start) {
    if (packing_advice(start) || is_tar(start))
        in->doubt = "this looks like an archive, and whatever is compressed in it is not searched; unpack it first";
}

/* It may begin anywhere, as when one program appends to another's log. Its first NUL need not be the text's first. */
static void look_for_utf16(struct input *in, struct slice text) {
    const char *nul = in->doubt ? NULL : memchr(text.data, 0, text.length);
    if (nul &&
        (looks_like_utf16(slice_from(text, (size_t)(nul - text.data) - (nul > text.data))) || has_wide_line(text)))
        in->doubt = "this looks like UTF-16 without a byte-order mark at the file's start, or UTF-32, so patterns will "
                    "not match there; convert it with iconv";
}

/* ---- Text ---- */

static size_t read_wide(struct input *in, char *to, size_t size) {
    size_t most = size / 2;
    if (in->wide.length < 4 && buf_room(&in->wide, most))
        in->wide.length += read_unpacked(in, in->wide.data + in->wide.length, most - 4);
    struct slice all = buf_slice(&in->wide), rest = {all.data, MIN(all.length, most)};
    size_t length = utf16_decode(&rest, in->order, in->unpacked_ended && rest.length == all.length, to);
    if (!in->doubt && has_plain_line((struct slice){all.data, (size_t)(rest.data - all.data)}))
        in->doubt = "part of this UTF-16 file looks like plain text, where patterns will not match; search it again "
                    "with --binary";
    buf_drop(&in->wide, (size_t)(rest.data - all.data));
    in->ended = in->wide.failed ? !FAIL_NO_MEMORY(&in->error) : in->unpacked_ended && in->wide.length < 2;
    if (in->ended && in->wide.length && !in->error.code)
        error_set(&in->error, INTERNAL, "the UTF-16 text ends in half a character");
    return length;
}

/* Looks at the first `length` bytes, which are at `to`, and returns how many of them stand as they are. */
static size_t find_encoding(struct input *in, char *to, size_t length, size_t size) {
    while (length == 1 && (uint8_t)to[0] >= 0xFE && !in->unpacked_ended)
        length += read_unpacked(in, to + 1, size - 1);
    in->order = utf16_mark((struct slice){to, length});
    look_for_archive(in, (struct slice){to, length});
    if (in->order)
        buf_add(&in->wide, to + 2, length - 2);
    return in->order ? 0 : length;
}

size_t input_read_size(const struct input *in, size_t most) {
    return in->size && !in->began ? MIN(MAX(in->size + 1, 64), most) : most;
}

size_t input_read(struct input *in, char *to, size_t size) {
    size_t length = 0;
    if (!in->began && in->mode != INPUT_AS_IT_IS)
        length = read_start(in, to, size);
    if (!in->began && in->mode == INPUT_AS_TEXT)
        length = find_encoding(in, to, length, size);
    in->began = true;
    while (!length && !in->ended && (in->order || !in->unpacked_ended))
        length = in->order ? read_wide(in, to, size) : read_unpacked(in, to, size);
    if (in->mode == INPUT_AS_TEXT && !in->order)
        look_for_utf16(in, (struct slice){to, length});
    in->ended |= !in->order && in->unpacked_ended;
    return length;
}

void input_free(struct input *in) {
    unpacker_free(in->unpacker);
    buf_free(&in->wide);
}

struct short_text unpacked_name(const char *path) {
    static const char *const extensions[] = {".gz", ".zst", ".xz", ".bz2", NULL};
    struct short_text name;
    snprintf(name.text, sizeof name.text, "%s", path + strlen(path) - MIN(strlen(path), sizeof name.text - 1));
    char *dot = strrchr(name.text, '.');
    if (dot && find_name(extensions, slice_of(dot)) >= 0)
        *dot = '\0';
    return name;
}

bool input_read_file(const char *path, bool binary, size_t limit, struct buf *contents, struct error *error) {
    struct input in = {.fd = open(path, O_RDONLY | O_CLOEXEC), .mode = binary ? INPUT_AS_IT_IS : INPUT_UNPACKED};
    if (in.fd < 0)
        return FAIL(error, BAD_REQUEST, "%s: cannot read it: %s", path, strerror(errno));
    for (char *to; !in.ended && contents->length <= limit && (to = buf_room(contents, MIB));)
        contents->length += input_read(&in, to, MIB);
    close(in.fd);
    input_free(&in);
    if (in.error.code || contents->length > limit)
        return FAIL(error, BAD_REQUEST, "%s: %s", path, in.error.code ? in.error.message : "it is too large");
    return !contents->failed || FAIL_NO_MEMORY(error);
}
