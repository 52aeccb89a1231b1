/* Bytes from anywhere, made safe to show. */
#ifndef DAEMON_BASE_TEXT_H
#define DAEMON_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* The most that one byte grows to when it is escaped. */
#define TEXT_GROWTH 4

/* Copies `in`, writing as \n, \r, \t or \xNN each byte that is not UTF-8 or that belongs to a
 * control character, a line separator or a change of writing direction. Stops before the first
 * character that does not fit. `capacity` is at least 1. Returns the length, without the NUL. */
size_t text_escape(char *out, size_t capacity, const char *in);

/* The same, but escapes only the bytes that are not UTF-8: for formats that quote the rest. */
size_t text_to_utf8(char *out, size_t capacity, const char *in);

bool text_is_utf8(const char *text);

/* Either may be NULL, which equals only itself. */
bool text_differs(const char *a, const char *b);

#endif
