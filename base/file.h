#ifndef BASE_FILE_H
#define BASE_FILE_H

#include "base/buf.h"
#include "base/error.h"

/* Appends a whole file of at most `limit` bytes. A failure has `code`, and names the file. */
bool file_read(const char *path, size_t limit, struct buf *contents, enum error_code code, struct error *error);
/* Why the file cannot be read, as an errno; 0 if it can. */
int file_read_errno(const char *path);
/* Reports that `program` cannot read the file. It names the user, since a key that root can read is often closed to a
 * service. Always false. */
bool file_unreadable(const char *path, int errnum, const char *program, enum error_code code, struct error *error);
/* False, with errno set, if not all of it could be written. */
bool file_write(int fd, struct slice bytes);
/* The token in a file: its one line, without the marks and spaces that editors add. It points into `contents`. */
bool file_read_token(const char *path, struct buf *contents, struct slice *token, struct error *error);

#endif
