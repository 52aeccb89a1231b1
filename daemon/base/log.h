/* Lines on standard error, from any thread. Control characters and bytes that are not UTF-8 are
 * escaped in the whole line, so a name from anywhere may be passed as it is. errno is kept. */
#ifndef DAEMON_BASE_LOG_H
#define DAEMON_BASE_LOG_H

#include <stdbool.h>

#define LOG_FORMAT __attribute__((format(printf, 1, 2)))

/* Quiet leaves out log_info(); verbose adds log_debug(). */
void log_configure(bool quiet, bool verbose);

/* Each format may give LOG_BURST errors or warnings at once, and then one a second. The rest are
 * counted, and the count is logged with the next one, or at exit. */
#define LOG_BURST 1000

void log_error(const char *format, ...) LOG_FORMAT;
void log_warn(const char *format, ...) LOG_FORMAT;

void log_info(const char *format, ...) LOG_FORMAT;
void log_debug(const char *format, ...) LOG_FORMAT;

/* Keeps `text` on a terminal's last row, below the log, until the next call. NULL removes it. */
void log_progress(const char *text);

#endif
