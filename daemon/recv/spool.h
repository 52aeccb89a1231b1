/* The receive state machine's store, on disk: a folder for each unfinished object (see
 * partial.h). No descriptor stays open for an object, so their number costs none. */
#ifndef DAEMON_RECV_SPOOL_H
#define DAEMON_RECV_SPOOL_H

#include "daemon/recv/history.h"
#include "daemon/recv/janitor.h"
#include "daemon/recv/journal.h"
#include "daemon/recv/partial.h"

struct spool {
    int fd;
    struct ledger *history; /* NULL with --stdout, where blocks only pass through */
    struct janitor janitor;
    uint64_t next_serial;
    struct list partials;
    struct list audits;
    bool told_delivered;

    /* The block that was loaded last. */
    int loaded_fd;
    uint32_t loaded_symbol_bytes;
    struct journal_map map;
};

/* Borrows `fd`, the folder that holds the objects, and `history`. NULL if out of memory. */
struct spool *spool_open(int fd, struct ledger *history);

/* Leaves the objects on disk. */
void spool_close(struct spool *spool);

/* Its `stored` pointers are struct partial. */
struct rx_store spool_store(struct spool *spool);

/* Starts or stops keeping track of an object's folder. NULL if out of memory. */
struct partial *spool_track(struct spool *spool, uint64_t serial, const struct object *object);
void spool_untrack(struct partial *partial);

#endif
