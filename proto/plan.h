/* How much repair each block of a window gets. A window is the set of blocks that are sent
 * interleaved, so that an outage takes an equal share from each. */
#ifndef PROTO_PLAN_H
#define PROTO_PLAN_H

#include "lib/turbocast.h"

#define PLAN_MAX_BLOCKS 4096

/* What the user asked to survive. */
struct protection {
    enum tc_family family;
    double loss; /* negative: use `redundancy` */
    double redundancy;
    uint64_t outage_ms;
    uint64_t rate_bps;       /* not 0 if there is an outage */
    uint32_t overhead_bytes; /* that an IP packet adds to its symbol */
};

/* What one pass sends of a block: `lead` repair symbols, the source, then `trail` more. */
struct share {
    uint32_t k;
    uint32_t symbol_bytes;
    uint32_t first_repair; /* counting on from here, modulo repair_limit */
    uint32_t repair_limit;
    uint32_t lead;
    uint32_t trail;
};

struct plan {
    /* The window is too short to outlast the outage by repair. It is sent twice instead, with
     * each datagram and its copy at least the outage apart. */
    bool echo;
    uint64_t wire_bytes;   /* of one copy */
    uint64_t packet_bytes; /* of its longest IP packet */
};

/* The payload of a window, unless the user chose it. */
uint64_t plan_default_window_bytes(const struct protection *protection);

/* Completes shares whose k and symbol_bytes are set. Passes count from 0. */
struct plan plan_window(const struct protection *protection, uint64_t pass, struct share *shares,
                        size_t count);

/* How long to wait from the moment that a window's last datagram leaves until its echo starts. */
uint64_t plan_echo_pause_ns(const struct protection *protection, const struct plan *plan);

/* The random loss that a block with this much repair survives, as tc_repair_for_loss() means it. */
double plan_loss_survived(enum tc_family family, uint32_t k, uint32_t repair);

/* The share of a window that can go dark, on an otherwise clean link, without costing this block.
 */
double plan_blackout_survived(const struct share *share);

static inline uint32_t share_symbols(const struct share *share)
{
    return share->lead + share->k + share->trail;
}

/* Symbols are kept source first, then repair in the order sent. These give the place of the
 * symbol that is sent n-th, and the index of the symbol in a place. */
uint32_t share_place(const struct share *share, uint32_t n);
uint32_t share_index(const struct share *share, uint32_t place);

#endif
