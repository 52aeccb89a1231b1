/* The index of a partial object: its label, then a record for each block that is done.
 *
 *   276  the label, as on the wire     4   block number
 *   8    checksum                      17  the trailer's fields, as on the wire
 *                                      8   checksum of the block's payload
 *                                      8   checksum of the fields above
 *
 * Failures are negative errno values. */
#ifndef DAEMON_RECV_INDEX_H
#define DAEMON_RECV_INDEX_H

#include "proto/label.h"
#include "proto/trailer.h"

struct index_record {
    uint32_t number;
    struct trailer trailer;
    uint64_t payload_checksum;
};

enum index_result {
    INDEX_FOUND,
    INDEX_ERASED,
    INDEX_DAMAGED,
    INDEX_END,
};

int index_write_label(int fd, const struct label *label);

/* Leaves `label` alone if there is none. */
void index_read_label(int fd, struct label *label);

int index_write(int fd, uint64_t slot, const struct index_record *record);
int index_erase(int fd, uint64_t slot);
enum index_result index_read(int fd, uint64_t slot, struct index_record *record);

#endif
