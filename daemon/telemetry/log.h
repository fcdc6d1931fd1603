/* Lines on standard error. Never give these request text or a token. */
#ifndef DAEMON_TELEMETRY_LOG_H
#define DAEMON_TELEMETRY_LOG_H

#include "base/buf.h"
#include "base/compiler.h"

/* The numbers are syslog's. */
enum log_level { LOG_AS_ERROR = 3, LOG_AS_WARNING = 4, LOG_AS_INFO = 6 };

/* Lines get their priority in front if standard error is the journal. */
void log_init(void);
void log_line(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);
void log_warnings(struct slice lines);

#define log_error(...) log_line(LOG_AS_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LOG_AS_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LOG_AS_INFO, __VA_ARGS__)

#endif
