/* Reads a file as logs are kept: compressed or not, and in UTF-8 or UTF-16. It takes flat memory. */
#ifndef CLIENT_INPUT_H
#define CLIENT_INPUT_H

#include "base/error.h"
#include "client/utf16.h"

enum input_mode { INPUT_AS_IT_IS, INPUT_UNPACKED, INPUT_AS_TEXT /* unpacked, and UTF-16 decoded */ };

/* Set the first four, and zero the rest. */
struct input {
    int fd;
    enum input_mode mode;
    /* If set, it is called before a read that could block, and returns false to give that up. */
    bool (*await)(void *context, int fd);
    void *context;

    uint64_t size;         /* of a regular file; else 0 */
    uint64_t taken;        /* from the file so far */
    bool ended;            /* input_read has given all that it will */
    enum byte_order order; /* known after the first read */
    const char *doubt;     /* why patterns may be missed in it; or NULL */
    struct buf wide;       /* UTF-16 that is not decoded yet; at the end, any odd byte */
    struct error error;    /* has a code if the input ended in trouble */

    bool began, file_ended, unpacked_ended;
    struct unpacker *unpacker; /* NULL unless it is compressed */
};

/* A good `size` for the next read: less than `most` for a small file. */
size_t input_read_size(const struct input *input, size_t most);
/* Reads at least one byte, unless the input has `ended`. `size` is 64 or more. */
size_t input_read(struct input *input, char *to, size_t size);
/* Leaves `fd` open. */
void input_free(struct input *input);

/* The end of a path, without an extension such as .gz, so that the one before can give the format. */
struct short_text unpacked_name(const char *path);
/* Appends a whole file of at most `limit` bytes, unpacked unless `binary`. */
bool input_read_file(const char *path, bool binary, size_t limit, struct buf *contents, struct error *error);

#endif
