/* Tells the operator what the state machine has found, once and not for every datagram. */
#ifndef DAEMON_RECV_NOTICES_H
#define DAEMON_RECV_NOTICES_H

#include "daemon/cli/options.h"
#include "proto/rx.h"

#define NOTICES_KEY_IDS 16

/* Ready for use when zeroed, but for `options`. */
struct notices {
    const struct options *options;
    bool told[WIRE_VERDICT_COUNT];
    uint32_t key_ids[NOTICES_KEY_IDS];
    uint64_t key_id_count;
    uint64_t key_told_ns;
    int disk_error; /* the one in force, or 0 */
    uint64_t disk_error_ns;
};

void notices_event(struct notices *notices, const struct rx_event *event);

/* Names an object that we are giving up on. */
void notices_incomplete(const struct rx_view *view);

#endif
