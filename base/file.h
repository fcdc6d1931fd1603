#ifndef BASE_FILE_H
#define BASE_FILE_H

#include "base/problem.h"

/* Appends a whole file of at most `limit` bytes. A failure has `code`, and names the file. */
bool file_read(const char *path, size_t limit, struct buf *contents, enum problem_code code, struct problem *problem);
/* False, with errno set, if not all of it could be written. */
bool file_write(int fd, struct slice bytes);
/* The token in a file: its one line, without the marks and spaces that editors add. It points into `contents`. */
bool file_read_token(const char *path, struct buf *contents, struct slice *token, struct problem *problem);

#endif
