/* gzip goes straight to zlib. libarchive would not verify its checksum, would drop what follows it without a word, and
 * would lose the newest lines of a log that is still being written. */
#include "client/unpack.h"

#include <archive.h>
#include <stdlib.h>
#include <zlib.h>

#define PACKED_BYTES (128 * KIB)

struct unpacker {
    packed_reader *read;
    void *context;
    struct error *error;
    struct buf packed;
    struct slice unread; /* of `packed` */
    uint64_t supplied;   /* all that has been in it */
    enum { BETWEEN_MEMBERS, IN_MEMBER, IN_PLAIN_TAIL, IN_ARCHIVE, ENDED } state;
    z_stream zlib;
    struct archive *archive;
    struct slice block; /* what is left of the archive's last */
};

static bool is_short_of(struct slice start, const char *magic) {
    return start.length < strlen(magic) && memcmp(start.data, magic, start.length) == 0;
}

static size_t fail(struct unpacker *u, const char *why) {
    if (!u->error->code)
        error_set(u->error, INTERNAL,
                  "the compressed data is cut short or damaged (%s); --binary takes the bytes as they are",
                  why ? why : "it cannot be unpacked");
    u->state = ENDED;
    return 0;
}

/* Adds to the unread bytes. False if there are no more. */
static bool refill(struct unpacker *u) {
    memmove(u->packed.data, u->unread.data, u->unread.length);
    size_t got = u->read(u->context, u->packed.data + u->unread.length, u->packed.capacity - u->unread.length);
    u->unread = (struct slice){u->packed.data, u->unread.length + got};
    u->supplied += got;
    return got > 0;
}

static size_t take(struct slice *from, char *to, size_t size) {
    size = MIN(size, from->length);
    memcpy(to, from->data, size);
    *from = slice_from(*from, size);
    return size;
}

/* ---- gzip ---- */

/* NULs are padding. Anything but another member is text that was appended, and is read as it is. */
static void find_member(struct unpacker *u) {
    do
        while (u->unread.length && !u->unread.data[0])
            u->unread = slice_from(u->unread, 1);
    while (is_short_of(u->unread, GZIP_MAGIC) && refill(u));
    bool is_member = slice_starts(u->unread, GZIP_MAGIC) || is_short_of(u->unread, GZIP_MAGIC);
    u->state = !u->unread.length ? ENDED : is_member ? IN_MEMBER : IN_PLAIN_TAIL;
    inflateReset(&u->zlib);
}

static size_t read_member(struct unpacker *u, char *to, size_t size) {
    z_stream *z = &u->zlib;
    z->next_in = (Bytef *)u->unread.data;
    z->avail_in = (uInt)u->unread.length;
    z->next_out = (Bytef *)to;
    z->avail_out = (uInt)size;
    int status = inflate(z, Z_NO_FLUSH);
    size_t length = size - z->avail_out;
    u->unread = slice_from(u->unread, u->unread.length - z->avail_in);
    if (status == Z_STREAM_END)
        u->state = BETWEEN_MEMBERS;
    else if (status != Z_OK && status != Z_BUF_ERROR)
        fail(u, z->msg);
    else if (!length && !u->unread.length && !refill(u))
        fail(u, "it ends early");
    return length;
}

/* ---- The others ---- */

static la_ssize_t supply(struct archive *archive, void *context, const void **bytes) {
    struct unpacker *u = context;
    size_t length = u->unread.length || refill(u) ? u->unread.length : 0;
    (void)archive;
    *bytes = u->unread.data;
    u->unread.length = 0;
    return (la_ssize_t)length;
}

/* libarchive stops at what it does not know, and calls that the end. */
static void end_archive(struct unpacker *u, int status) {
    if (status != ARCHIVE_EOF || archive_error_string(u->archive))
        fail(u, archive_error_string(u->archive));
    else if ((uint64_t)archive_filter_bytes(u->archive, -1) < u->supplied || refill(u))
        fail(u, "other data follows it");
    u->state = ENDED;
}

static void open_archive(struct unpacker *u) {
    struct archive_entry *entry;
    archive_read_support_filter_zstd(u->archive);
    archive_read_support_filter_xz(u->archive);
    archive_read_support_filter_bzip2(u->archive);
    archive_read_support_format_raw(u->archive);
    archive_read_support_format_empty(u->archive);
    u->state = IN_ARCHIVE;
    int status = archive_read_open(u->archive, u, NULL, supply, NULL);
    status = status == ARCHIVE_OK ? archive_read_next_header(u->archive, &entry) : status;
    if (status != ARCHIVE_OK)
        end_archive(u, status);
    else if (archive_filter_count(u->archive) < 2)
        fail(u, "its header is not whole");
}

static size_t read_archive(struct unpacker *u, char *to, size_t size) {
    if (!u->block.length) {
        const void *bytes;
        size_t length;
        int status = archive_read_data_block(u->archive, &bytes, &length, &(la_int64_t){0});
        if (status != ARCHIVE_OK)
            end_archive(u, status);
        else
            u->block = (struct slice){bytes, length};
    }
    return u->block.length ? take(&u->block, to, size) : 0;
}

/* ---- Either ---- */

struct unpacker *unpacker_new(enum packing packing, struct slice start, packed_reader *read, void *context,
                              struct error *error) {
    struct unpacker *u = calloc(1, sizeof *u);
    if (!u)
        return NULL;
    *u = (struct unpacker){.read = read, .context = context, .error = error, .supplied = start.length};
    buf_add(&u->packed, start.data, start.length);
    if (!buf_room(&u->packed, PACKED_BYTES) || !(packing == PACKED_GZIP ? inflateInit2(&u->zlib, 16 + MAX_WBITS) == Z_OK
                                                                        : !!(u->archive = archive_read_new()))) {
        unpacker_free(u);
        return NULL;
    }
    u->unread = buf_slice(&u->packed);
    if (u->archive)
        open_archive(u);
    return u;
}

size_t unpacker_read(struct unpacker *u, char *to, size_t size) {
    size_t length = 0;
    while (!length && u->state != ENDED) {
        if (u->state == BETWEEN_MEMBERS)
            find_member(u);
        else if (u->state != IN_PLAIN_TAIL)
            length = (u->state == IN_MEMBER ? read_member : read_archive)(u, to, size);
        else if (u->unread.length || refill(u))
            length = take(&u->unread, to, size);
        else
            u->state = ENDED;
    }
    return length;
}

void unpacker_free(struct unpacker *u) {
    if (!u)
        return;
    inflateEnd(&u->zlib);
    archive_read_free(u->archive);
    buf_free(&u->packed);
    free(u);
}
