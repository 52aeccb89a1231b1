/* How much repair was left over: of the symbols heard for a block in one pass, the share beyond
 * its K. Decoding needs about a thousandth of that. */
#ifndef PROTO_MARGIN_H
#define PROTO_MARGIN_H

#include "proto/wire.h"

#define MARGIN_BLOCKS 256

struct margin_block {
    uint64_t tag;
    uint64_t heard_ns;
    uint32_t k; /* 0: the slot is free */
    uint32_t spare;
    bool repair_seen;
    bool closed; /* its next pass has begun */
};

/* A sample of recent blocks. Ready for use when zeroed. */
struct margin {
    struct margin_block blocks[MARGIN_BLOCKS];
};

/* The block has been found decodable, with `symbols` heard. */
void margin_start(struct margin *margin, uint64_t object_id, const struct block *block,
                  uint32_t symbols, uint64_t now_ns);

/* A symbol came that was not needed. */
void margin_add(struct margin *margin, const struct wire_header *header, uint64_t now_ns);

/* The least margin among blocks whose pass is over; negative if there is none. */
double margin_least(const struct margin *margin, uint64_t now_ns);

#endif
