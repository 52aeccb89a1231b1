/* From a complete object to files in the output folder: verify, stage, sync, rename, record. */
#ifndef DAEMON_RECV_DELIVERY_H
#define DAEMON_RECV_DELIVERY_H

#include "daemon/recv/depot.h"
#include "daemon/recv/hooks.h"
#include "daemon/recv/intent.h"

#include <stdatomic.h>

/* What all deliveries share. They run one at a time; the atomics may be used from any thread. */
struct deliveries {
    struct depot *depot;
    struct hooks *hooks; /* NULL without --exec */
    uint64_t max_file_bytes;

    atomic_bool stopping;
    _Atomic uint64_t files;
    _Atomic uint64_t file_bytes;
    _Atomic uint64_t refused;
    _Atomic uint64_t stale;
    _Atomic uint64_t errors;
};

struct delivery {
    struct partial_name folder;
    struct object object;
    uint64_t bytes;

    /* Zero at first, and kept from one attempt to the next. */
    uint32_t attempts;
    int told_error;
    bool verified;
};

enum delivery_result {
    DELIVERY_DONE,    /* all that ever can be delivered has been */
    DELIVERY_DAMAGED, /* the stored bytes are not what the table says */
    DELIVERY_BLOCKED, /* by the disk or the output folder, and logged; try again later */
};

enum delivery_result delivery_run(struct deliveries *deliveries, struct delivery *delivery);

#endif
