/* Carries the time for which an object has gone unheard from one run to the next, so that --expire
 * holds on a receiver that often restarts. With no wall clock to trust, only running time counts.
 *
 * An object's `unheard` file holds 8 bytes of nanoseconds and their checksum. */
#ifndef DAEMON_RECV_AGING_H
#define DAEMON_RECV_AGING_H

#include "daemon/recv/spool.h"
#include "proto/rx.h"

struct aging {
    const struct spool *spool;
    struct rx *rx;
    uint64_t expire_ns;
    uint64_t resumed_ns;
    uint64_t due_ns; /* of the next aging_step() that does anything */
};

/* For objects that were restored with `resumed_ns` as their time. */
struct aging aging_start(const struct spool *spool, struct rx *rx, uint64_t expire_ns,
                         uint64_t resumed_ns);

/* If it is due, stores each object's age, and drops those that are too old. */
void aging_step(struct aging *aging, uint64_t now_ns);

#endif
