/* Text as people type and save it. */
#ifndef DAEMON_CLI_TYPED_H
#define DAEMON_CLI_TYPED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* Reads a whole file or pipe and returns its length, or a negative errno value: -EFBIG if it
 * fills the buffer. No copy is left elsewhere in memory, so this will do for secrets. */
ssize_t typed_read(int fd, void *buffer, size_t buffer_bytes);

/* Turns UTF-16 or UTF-32 into UTF-8 and copies anything else, to a string that the caller frees.
 * NULL and errno on failure: EILSEQ if the bytes are not text. */
char *typed_decode(const uint8_t *data, size_t bytes);

/* Space includes the no-break and zero-width kinds that come with pasted text, and the byte-order
 * mark. typed_trim() works in place. */
const char *typed_skip_space(const char *text);
char *typed_trim(char *text);

/* The entry of a list, ended by NULL, that equals `text` but for letter case; or NULL. */
const char *typed_choose(const char *const *list, const char *text);

#endif
