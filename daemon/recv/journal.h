/* The symbols of one open block, on disk. The journal is a run of records:
 *
 *   1   count, 1 to 64
 *   2n  symbol indices
 *   8   checksum of all the record's symbols, in that order
 *   8   checksum of the fields above
 *   ... those of the symbols that are not placed
 *
 * A placed symbol is one of the block's first source symbols, written straight to where it
 * belongs in the object's data file. Failures are negative errno values. */
#ifndef DAEMON_RECV_JOURNAL_H
#define DAEMON_RECV_JOURNAL_H

#include "proto/rx_store.h"

#define JOURNAL_INDICES 65536

struct journal {
    int fd;
    int data_fd;
    const struct block *block;
    uint32_t placed; /* indices below this are placed */
};

/* Where a journal has its repair symbols. Ready for use when zeroed. */
struct journal_map {
    uint32_t end;
    uint64_t offsets[JOURNAL_INDICES]; /* 0: absent */
};

/* These three do as their namesakes in proto/rx_store.h. A scan cuts off a damaged tail, and
 * counts the records that it leaves out. */
int journal_append(const struct journal *journal, const struct rx_batch *batch, uint64_t *end);
int journal_scan(const struct journal *journal, uint64_t from, uint8_t *have, uint32_t bits,
                 uint64_t *end, uint32_t *damaged);
int journal_load(const struct journal *journal, uint8_t *data, struct journal_map *map);

#endif
