/* The store: a file that opens is written back as the same set, and no longer opens with any byte changed. */
#include <sys/mman.h>
#include <unistd.h>

#include "daemon/sets/set_codec.h"
#include "daemon/sets/store.h"
#include "tests/fuzz/fuzz.h"

/* Frames the body with a true checksum, and then damages the byte at `damage` if there is one. */
static bool open_body(struct slice body, size_t damage, struct definition *definition, struct error *error) {
    struct buf file = {0};
    uint8_t digest[DIGEST_BYTES];
    sha256(body, digest);
    buf_add(&file, "MATCHDST\1\0\0\0", 12);
    buf_add(&file, body.data, body.length);
    buf_add(&file, digest, sizeof digest);
    if (damage < file.length)
        file.data[damage] ^= 0x10;
    bool ok = store_decode(definition, slice_of("s"), buf_slice(&file), error);
    buf_free(&file);
    return ok;
}

static bool survives_rewriting(const struct definition *definition) {
    uint8_t first[DIGEST_BYTES], second[DIGEST_BYTES];
    struct definition again = {0};
    struct error error;
    int fd = memfd_create("set", 0);
    bool ok = set_codec_write(definition, fd, first);
    size_t size = lseek(fd, 0, SEEK_CUR);
    char *body = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
    ok = ok && open_body((struct slice){body, size}, SIZE_MAX, &again, &error) && set_codec_write(&again, -1, second) &&
         memcmp(first, second, sizeof first) == 0 && acm_list_size(again.list) == acm_list_size(definition->list);
    acm_list_free(again.list);
    munmap(body, size);
    close(fd);
    return ok;
}

const char *fuzz(uint8_t knob, struct slice input) {
    struct definition raw, framed, damaged;
    struct error error;
    const char *fault = NULL;
    if (!store_decode(&raw, slice_of("s"), input, &error) && !is_well_formed(&error))
        fault = "a malformed error";
    if (open_body(input, SIZE_MAX, &framed, &error) ? !survives_rewriting(&framed) : !is_well_formed(&error))
        fault = "a set changed when it was written back";
    if (open_body(input, knob % (input.length + 44), &damaged, &error))
        fault = "a damaged file opened";
    acm_list_free(raw.list);
    acm_list_free(framed.list);
    acm_list_free(damaged.list);
    return fault;
}
