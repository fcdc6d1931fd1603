#include "daemon/telemetry/log.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"

static bool to_journal;

void log_init(void) {
    const char *journal = getenv("JOURNAL_STREAM");
    struct stat status;
    char ours[48];
    if (!journal || fstat(STDERR_FILENO, &status) != 0)
        return;
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    to_journal = strcmp(journal, ours) == 0;
}

void log_line(enum log_level level, const char *format, ...) {
    char raw[1024], shown[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    copy_printable(shown, sizeof shown, slice_of(raw));
    if (to_journal)
        fprintf(stderr, "<%d>%s\n", level, shown);
    else
        fprintf(stderr, "%s%s\n",
                level == LOG_AS_ERROR     ? "error: "
                : level == LOG_AS_WARNING ? "warning: "
                                          : "",
                shown);
}

void log_warnings(struct slice lines) {
    while (lines.length) {
        struct slice line = slice_split(&lines, '\n');
        log_warning("%.*s", (int)line.length, line.data);
    }
}
