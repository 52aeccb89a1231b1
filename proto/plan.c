#include "proto/plan.h"

#include "proto/interleave.h"
#include "proto/pacer.h"

#include <math.h>

#define DEFAULT_WINDOW_BYTES (64 * MIB)
#define WINDOW_PER_OUTAGE 5

/* A share of a few symbols is no protection, and a few more cost nothing. */
#define MIN_REPAIR 8

/* A block that loses more of its sequence than this is mostly rebuilt by elimination, which is
 * slow, and the repair would cost nearly what an echo does. */
#define MAX_BLACKOUT_SHARE 0.36

/* An outage can start and end in the middle of a round. */
#define EDGE_SHARE (2.0 / INTERLEAVE_ROUNDS)

#define MAX_LOSS 0.6

/* The most that the pacer lets out during the outage. */
static double outage_bytes(const struct protection *protection)
{
    const uint64_t ns = protection->outage_ms * MS_NS + PACER_SLACK_NS;
    return (double)protection->rate_bps / 8 * (double)ns / (double)SECOND_NS;
}

uint64_t plan_default_window_bytes(const struct protection *protection)
{
    if (protection->outage_ms == 0)
        return DEFAULT_WINDOW_BYTES;
    return max_u64(DEFAULT_WINDOW_BYTES, (uint64_t)(WINDOW_PER_OUTAGE * outage_bytes(protection)));
}

static uint32_t base_repair(const struct protection *protection, uint32_t k)
{
    if (protection->loss >= 0)
        return tc_repair_for_loss(protection->family, k, protection->loss);
    if (protection->redundancy <= 0)
        return 0;
    /* The small step down keeps 0.3 * 1000 from rounding up to 301. */
    return max_u32(MIN_REPAIR, (uint32_t)ceil(protection->redundancy * k - 1e-6));
}

static uint64_t packet_bytes(const struct protection *protection, const struct share *share)
{
    return (uint64_t)share->symbol_bytes + protection->overhead_bytes;
}

static uint64_t wire_bytes(const struct protection *protection, const struct share *shares,
                           size_t count)
{
    uint64_t bytes = 0;

    for (size_t i = 0; i < count; i++)
        bytes += share_symbols(&shares[i]) * packet_bytes(protection, &shares[i]);
    return bytes;
}

/* The share f of each block that the outage can take, once the window has grown from D bytes to
 * D / (1 - f) to bear it: f = L (1 - f) / D + EDGE_SHARE. Rounding can leave a stretch of rounds
 * short by one packet for each block, which counts as more outage. */
static double blackout_share(const struct protection *protection, const struct share *shares,
                             size_t count)
{
    double lost_bytes = outage_bytes(protection);

    for (size_t i = 0; i < count; i++)
        lost_bytes += (double)packet_bytes(protection, &shares[i]);
    const double ratio = lost_bytes / (double)wire_bytes(protection, shares, count);
    return (ratio + EDGE_SHARE) / (1 + ratio);
}

/* A block that has lost a long run of its sequence needs more symbols beyond K than one that has
 * lost as many at random: up to 116 were seen at K = 8192, against 36. */
static uint32_t burst_overhead(uint32_t k)
{
    return k / 100;
}

static uint32_t trail_for_blackout(const struct share *share, double blackout)
{
    /* One more, because a block's part of the outage rounds up. */
    return (uint32_t)ceil((share_symbols(share) + burst_overhead(share->k) + 1) / (1 - blackout)) -
           share->k;
}

/* False, with nothing changed, if repair is the wrong tool. */
static bool add_outage_repair(const struct protection *protection, struct share *shares,
                              size_t count)
{
    const double blackout = blackout_share(protection, shares, count);

    if (blackout > MAX_BLACKOUT_SHARE)
        return false;
    for (size_t i = 0; i < count; i++)
        if (trail_for_blackout(&shares[i], blackout) > shares[i].repair_limit)
            return false;
    for (size_t i = 0; i < count; i++)
        shares[i].trail = trail_for_blackout(&shares[i], blackout);
    return true;
}

/* Later passes put at least K/2 fresh repair symbols between the repeats of the source, so that
 * no stretch of 1.5 K symbols holds a repeat. */
static void continue_sequence(struct share *share, uint64_t pass)
{
    const uint32_t period = max_u32(share->trail, share->k / 2);

    share->lead = period - share->trail;
    share->first_repair = (uint32_t)((pass * period - share->lead) % share->repair_limit);
}

struct plan plan_window(const struct protection *protection, uint64_t pass, struct share *shares,
                        size_t count)
{
    struct plan plan = {.echo = false};

    for (size_t i = 0; i < count; i++) {
        struct share *share = &shares[i];
        share->repair_limit = tc_repair_limit(protection->family, share->k);
        plan.packet_bytes = max_u64(plan.packet_bytes, packet_bytes(protection, share));
        share->first_repair = share->lead = 0;
        share->trail =
            i > 0 && share[-1].k == share->k ? share[-1].trail : base_repair(protection, share->k);
    }
    if (protection->outage_ms > 0)
        plan.echo = !add_outage_repair(protection, shares, count);
    for (size_t i = 0; pass > 0 && i < count; i++)
        continue_sequence(&shares[i], pass);
    plan.wire_bytes = wire_bytes(protection, shares, count);
    return plan;
}

uint64_t plan_echo_pause_ns(const struct protection *protection, const struct plan *plan)
{
    /* From any datagram to its copy lies at least one whole window at the full rate, less the last
     * datagram, whose time runs out during the pause. */
    const uint64_t bytes = sub_or_zero(plan->wire_bytes, plan->packet_bytes);
    const double window_s = (double)bytes * 8 / (double)protection->rate_bps;

    return sub_or_zero(protection->outage_ms * MS_NS + 2 * PACER_SLACK_NS,
                       (uint64_t)(window_s * (double)SECOND_NS));
}

double plan_loss_survived(enum tc_family family, uint32_t k, uint32_t repair)
{
    double low = 0;
    double high = MAX_LOSS;

    if (tc_repair_for_loss(family, k, high) <= repair)
        return high;
    while (high - low > 1e-4) {
        const double middle = (low + high) / 2;
        if (tc_repair_for_loss(family, k, middle) <= repair)
            low = middle;
        else
            high = middle;
    }
    return low;
}

double plan_blackout_survived(const struct share *share)
{
    /* What decoding needs beyond K, with room to spare: see docs/reliability.md. */
    const uint32_t overhead = min_u32(share->k, 24) + share->k / 256 + burst_overhead(share->k);
    const double spare = (double)sub_or_zero(share->lead + share->trail, overhead + 1);

    return fmax(0, spare / share_symbols(share) - EDGE_SHARE);
}

uint32_t share_place(const struct share *share, uint32_t n)
{
    if (n < share->lead)
        return share->k + n;
    return n < share->lead + share->k ? n - share->lead : n;
}

uint32_t share_index(const struct share *share, uint32_t place)
{
    if (place < share->k)
        return place;
    return share->k + (share->first_repair + place - share->k) % share->repair_limit;
}
