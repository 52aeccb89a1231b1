/* Holds a sender to its rate, counting every byte of the IP packet. */
#ifndef PROTO_PACER_H
#define PROTO_PACER_H

#include "proto/arith.h"

#include <stdbool.h>

/* How far behind the sender may fall and still make it up. It covers a late timer; of a longer
 * stall nothing more is made up, so no burst is larger than this much of the link's time. */
#define PACER_SLACK_NS (8 * MS_NS)

struct pacer {
    uint64_t rate_bps;  /* 0: unlimited */
    uint64_t due_ns;    /* when the next packet may go */
    uint64_t remainder; /* of the division that gave due_ns, so that no rounding adds up */
};

/* Whether a packet may go now. Call it before each pacer_spend(). */
bool pacer_allows(struct pacer *pacer, uint64_t now_ns);

void pacer_spend(struct pacer *pacer, uint32_t packet_bytes);

/* There was nothing to send until now, which earns no credit. */
void pacer_resume(struct pacer *pacer, uint64_t now_ns);

#endif
