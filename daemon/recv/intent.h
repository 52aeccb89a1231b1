/* A delivery that is about to happen, written down first. After a crash, a staged file that is no
 * longer there has been delivered: so each version is delivered, and hooked, once.
 *
 *   63  the name of the object's folder
 *   1   1 if the data file itself is the staged file
 *   8   the number of the hook batch
 *   4   the length of the table
 *   ... the table, as on the wire
 *   ... a byte for each entry: 1 if it was staged
 *   8   checksum
 *
 * The file is empty between deliveries. Failures are negative errno values. */
#ifndef DAEMON_RECV_INTENT_H
#define DAEMON_RECV_INTENT_H

#include "daemon/recv/partial.h"
#include "proto/table.h"

/* Owns its three arrays. Empty when zeroed. */
struct intent {
    struct partial_name folder;
    struct object object;
    bool in_place;
    uint64_t hook_batch;

    uint8_t *table_data;
    size_t table_bytes;
    struct table table;
    struct entry *entries; /* table.count of each */
    uint8_t *staged;
};

/* Takes over `data`, from malloc(), even on failure. -EBADMSG if it is no table. */
int intent_set_table(struct intent *intent, uint8_t *data, size_t bytes);

int intent_write(int state_fd, const struct intent *intent);

/* -ENOENT if no delivery was under way, -EBADMSG if the record is damaged. */
int intent_read(int state_fd, struct intent *intent);

int intent_erase(int state_fd);
void intent_free(struct intent *intent);

#endif
