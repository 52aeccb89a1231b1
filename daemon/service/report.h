/* A snapshot of a daemon: the one source of its status, metrics, progress bar and summary. */
#ifndef DAEMON_SERVICE_REPORT_H
#define DAEMON_SERVICE_REPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define REPORT_MAX_TRANSFERS 64

enum role {
    ROLE_SEND,
    ROLE_RECV,
};

/* Totals since the start, unless marked as a level. */
enum stat_id {
    /* Both. */
    STAT_DATAGRAMS,
    STAT_WIRE_BYTES, /* IP and UDP headers included */
    STAT_FILES,      /* sent in full, or delivered */
    STAT_FILE_BYTES,
    STAT_FILES_FAILED, /* unreadable or changing; refused or blocked */
    STAT_SPOOL_BYTES,  /* level */
    STAT_LINK_UP,      /* level: 0 or 1 */

    /* The sender. */
    STAT_PASSES,
    STAT_FILES_QUEUED, /* level */

    /* The receiver. */
    STAT_MISSING,           /* gaps in the senders' sequence numbers, wherever they were lost */
    STAT_KERNEL_DROPS,      /* of those, lost to a full socket buffer */
    STAT_QUEUE_DROPS,       /* and lost because decoding or the disk fell behind */
    STAT_LONGEST_OUTAGE_MS, /* level */
    STAT_FOREIGN,
    STAT_CORRUPT, /* failed the checksum or authentication */
    STAT_MALFORMED,
    STAT_NEWER_VERSION,
    STAT_WRONG_KEY,
    STAT_KEY_MISSING, /* keyed, but we have no key */
    STAT_UNKEYED,     /* not keyed, but we require a key */
    STAT_OVER_LIMIT,
    STAT_SYMBOLS_USED,
    STAT_SYMBOLS_SPARE, /* repeats, or for blocks that were complete */
    STAT_BLOCKS,
    STAT_BLOCKS_SPOILED,
    STAT_OBJECTS_OPEN, /* level */
    STAT_OBJECTS_EVICTED,
    STAT_FILES_STALE, /* older than the version delivered before */
    STAT_DISK_ERRORS,
    STAT_HOOKS_RUN,
    STAT_HOOKS_FAILED,
    STAT_HOOKS_QUEUED, /* level */

    STAT_COUNT,
};

struct report_transfer {
    char name[256]; /* any bytes but NUL; empty if not known yet */
    uint64_t id;
    uint64_t bytes; /* 0 for a stream, whose length is not known */
    uint64_t done_bytes;
    const char *state; /* a string literal, such as "receiving" */
};

struct report {
    enum role role;
    uint64_t stats[STAT_COUNT];

    /* The work in hand, for the progress bar. The total is 0 if it is not known. */
    uint64_t total_bytes;
    uint64_t done_bytes;

    /* The receiver's closest call: of all the symbols heard for a block, the share beyond
     * its K; the least over recent blocks. Negative if none has been measured. */
    double repair_margin;

    /* How long the receiver's engine has been in one step. The watchdog goes hungry if it hangs. */
    uint64_t stalled_ms;

    size_t transfer_count;
    struct report_transfer transfers[REPORT_MAX_TRANSFERS];
};

#endif
