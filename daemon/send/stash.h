/* Where windows wait, encoded, to be sent: in memory while --max-memory allows, and otherwise in
 * a spool file that has no name. Any thread may use it. Failures are negative errno values. */
#ifndef DAEMON_SEND_STASH_H
#define DAEMON_SEND_STASH_H

#include "proto/list.h"

#include <stdint.h>

struct stash;

struct extent {
    uint8_t *memory; /* NULL if it is on disk */
    uint64_t bytes;
    uint64_t offset;
    struct list in_file;
};

/* Borrows `spool_path`, a folder, which is not touched until it is needed. */
struct stash *stash_new(uint64_t max_memory_bytes, uint64_t max_spool_bytes,
                        const char *spool_path);
void stash_free(struct stash *stash);

/* Lowers the limit on memory, before anything is taken. */
void stash_set_aside(struct stash *stash, uint64_t bytes);

/* Waits, if need be, for other extents to be given back. -EFBIG if no limit has room for it, and
 * -ECANCELED after stash_cancel(). */
int stash_take(struct stash *stash, uint64_t bytes, struct extent *extent);
void stash_give_back(struct stash *stash, struct extent *extent);

/* For extents on disk. */
int stash_write(struct stash *stash, const struct extent *extent, uint64_t at, const void *data,
                size_t bytes);
int stash_read(struct stash *stash, const struct extent *extent, uint64_t at, void *data,
               size_t bytes);

uint64_t stash_spool_bytes(struct stash *stash);
void stash_cancel(struct stash *stash);

#endif
