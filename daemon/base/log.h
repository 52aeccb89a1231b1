/* Lines on standard error, from any thread. Control characters and bytes that are not UTF-8 are
 * escaped in the whole line, so a name from anywhere may be passed as it is. errno is kept. */
#ifndef DAEMON_BASE_LOG_H
#define DAEMON_BASE_LOG_H

#include <stdbool.h>

#define LOG_FORMAT __attribute__((format(printf, 1, 2)))

/* Quiet leaves out log_info(); verbose adds log_debug(). */
void log_configure(bool quiet, bool verbose);

void log_error(const char *format, ...) LOG_FORMAT;
void log_warn(const char *format, ...) LOG_FORMAT;
void log_info(const char *format, ...) LOG_FORMAT;
void log_debug(const char *format, ...) LOG_FORMAT;

#endif
