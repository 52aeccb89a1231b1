/* The header of a file that is updated in place. 64 bytes, little-endian:
 *
 *    0  8  magic, which names the format
 *    8  4  version
 *   12  4  the version with every bit inverted, so that damage does not pass for a newer format
 *   16 40  five numbers, whose meaning the format gives
 *   56  8  XXH3-64 of the bytes before
 *
 * Every later version keeps the first 16 bytes. */
#ifndef DAEMON_BASE_PREAMBLE_H
#define DAEMON_BASE_PREAMBLE_H

#include <stdint.h>

#define PREAMBLE_BYTES 64
#define PREAMBLE_WORDS 5

struct preamble_format {
    const char *magic; /* eight characters */
    uint32_t version;
};

/* 0 or a negative errno value. */
int preamble_write(int fd, const struct preamble_format *format,
                   const uint64_t words[PREAMBLE_WORDS]);

/* -EPROTO: a newer version. -EBADMSG: damaged or cut short. Failure leaves `words` alone. */
int preamble_read(int fd, const struct preamble_format *format, uint64_t words[PREAMBLE_WORDS]);

#endif
