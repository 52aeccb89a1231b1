/* Numbers with units, read exactly and written so that they read back the same.
 *
 * A reader returns NULL, or why the text is refused: a phrase to follow the quoted value, such as
 * "is not a bit rate". A phrase that knows the remedy gives it after a semicolon. */
#ifndef DAEMON_CLI_QUANTITY_H
#define DAEMON_CLI_QUANTITY_H

#include <stdint.h>

const char *quantity_read_integer(const char *text, uint64_t *value);
const char *quantity_read_size(const char *text, uint64_t *bytes);
const char *quantity_read_rate(const char *text, uint64_t *rate_bps);
const char *quantity_read_time(const char *text, uint64_t *ms);
const char *quantity_read_real(const char *text, double *value);
const char *quantity_read_percent(const char *text, double *percent);

struct quantity_text {
    char text[32];
};

struct quantity_text quantity_write_integer(uint64_t value);
struct quantity_text quantity_write_size(uint64_t bytes);
struct quantity_text quantity_write_rate(uint64_t rate_bps);
struct quantity_text quantity_write_time(uint64_t ms);

#endif
