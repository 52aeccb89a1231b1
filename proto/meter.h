/* Measures a link's loss and outages from the senders' sequence numbers. */
#ifndef PROTO_METER_H
#define PROTO_METER_H

#include <stdbool.h>
#include <stdint.h>

#define METER_SENDERS 16
#define METER_REORDER 4096 /* a datagram this late still counts as received */

struct meter_sender {
    uint32_t epoch; /* 0: the slot is free */
    uint64_t sender;
    uint32_t highest;
    uint64_t heard_ns;
    double spacing_ns;                    /* the recent mean between datagrams */
    uint64_t awaited[METER_REORDER / 64]; /* by sequence number, modulo METER_REORDER */
};

/* Ready for use when zeroed. */
struct meter {
    uint32_t epochs;
    uint64_t missing;
    uint64_t longest_outage_ns;
    struct meter_sender senders[METER_SENDERS];
};

/* Returns a number, never 0, that stays the same for one run of one sender. */
uint32_t meter_add(struct meter *meter, uint64_t sender, uint32_t sequence, uint64_t now_ns);

#endif
