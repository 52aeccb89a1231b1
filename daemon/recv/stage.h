/* Making an object's files whole and durable under temporary names. Failures are negative errno
 * values, and -EBADMSG means that the stored bytes are wrong. */
#ifndef DAEMON_RECV_STAGE_H
#define DAEMON_RECV_STAGE_H

#include "daemon/recv/delivery.h"

/* Where entry `i` of an intent is staged. */
struct staged_file {
    int dir_fd;
    struct partial_path path;
};

struct staged_file stage_locate(const struct depot *depot, const struct intent *intent, uint32_t i);

/* Reads the table at the end of the data file, which is `bytes` long. */
int stage_read_table(struct intent *intent, int data_fd, uint64_t bytes);

/* Checks each entry that is marked as staged against its hash. Unless the intent is in place, it
 * is also copied out, dressed and synced. */
int stage_files(struct deliveries *deliveries, const struct intent *intent, int data_fd);

/* Turns the data file into the one file that it holds, once the intent has saved the table. */
int stage_in_place(const struct depot *depot, const struct intent *intent, int data_fd);

/* Undoes stage_in_place(). */
int stage_put_back(const struct depot *depot, const struct intent *intent);

/* Removes whatever copies are left. */
int stage_clear(const struct depot *depot);

/* For a few files a sync each is cheaper; for more, one of the whole file system. */
static inline bool stage_syncs_each(const struct intent *intent)
{
    return intent->table.count <= 8;
}

#endif
