/* Measures a link's loss and outages from the senders' sequence numbers. */
#ifndef PROTO_GAUGE_H
#define PROTO_GAUGE_H

#include <stdbool.h>
#include <stdint.h>

#define GAUGE_SENDERS 16
#define GAUGE_REORDER 4096 /* a datagram this late still counts as received */

struct gauge_sender {
    uint32_t epoch; /* 0: the slot is free */
    uint64_t sender;
    uint32_t highest;
    uint64_t heard_ns;
    double spacing_ns;                    /* the recent mean between datagrams */
    uint64_t awaited[GAUGE_REORDER / 64]; /* by sequence number, modulo GAUGE_REORDER */
};

/* Ready for use when zeroed. */
struct gauge {
    uint32_t epochs;
    uint64_t missing;
    uint64_t longest_outage_ns;
    struct gauge_sender senders[GAUGE_SENDERS];
};

/* Returns a number, never 0, that stays the same for one run of one sender. */
uint32_t gauge_add(struct gauge *gauge, uint64_t sender, uint32_t sequence, uint64_t now_ns);

#endif
